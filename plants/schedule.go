package plants

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"

	"github.com/sparselqr/sparselqr/internal/format/jsonmat"
	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// Gains is what a gain's file holds: one gain for any plant, or a schedule.
type Gains struct {
	Each []GainFile
	// Schedule says that there is a gain for each plant of a list, which is meant for no other.
	Schedule bool
	// IDs has the id of each gain's plant, if the file gives them: a string as it is, and anything else as JSON.
	IDs []string
}

// OpenGains is [OpenGain] for a file that may hold a schedule: a design that the command
// saved as JSON, or a K of m×n×N.
func OpenGains(spec string) (Gains, error) {
	all, err := readVariables(spec)
	if err != nil {
		return Gains{}, err
	}
	path, name := splitVariable(spec)
	var ids []string
	if has := func(name string) bool {
		return slices.ContainsFunc(all, func(v vars.Var) bool { return v.Name == name })
	}; has("pattern") && has("plants") && !has("K") {
		if all, ids, err = withListedGains(path, all); err != nil {
			return Gains{}, err
		}
	}
	k, err := findMatrix(path, name, all, "K")
	if err != nil && len(named(all, "points")) == 1 && len(named(all, "plant.used")) == 1 {
		return Gains{}, fmt.Errorf("%s holds a whole path; save its chosen point instead, or save it as path.mat and name a gain, as in path.mat:polished_K_2", path)
	}
	if err != nil {
		return Gains{}, err
	}
	if len(k.Shape) != 3 || !k.isNumeric() || k.isEmpty() {
		file, err := loadMatrix(spec, k, all, false)
		return Gains{Each: []GainFile{{file}}}, err
	}
	gains, polished := Gains{Schedule: true, IDs: ids}, &variable{}
	beside := slices.DeleteFunc(slices.Clone(all), func(v vars.Var) bool {
		switch v.Name {
		case parent(k.name) + "plant_id":
			gains.IDs, _ = textsOf(v) // without them, the gains go by position
		case parent(k.name) + "polished_K":
			polished = loaded(v)
			return polished.isNumeric() && slices.Equal(polished.Shape, k.Shape)
		}
		return false
	})
	for i := range k.Shape[2] {
		own := beside
		if len(beside) < len(all) {
			own = append(slices.Clip(beside), vars.Known(polished.name, page(polished.Value, i), nil))
		}
		file, err := loadMatrix(spec, &variable{Value: page(k.Value, i), name: k.name}, own, false)
		if err != nil {
			return Gains{}, fmt.Errorf("gain %d of %w", i+1, err)
		}
		gains.Each = append(gains.Each, GainFile{file})
	}
	if len(gains.IDs) != len(gains.Each) {
		gains.IDs = nil
	}
	return gains, nil
}

// page returns matrix i of an array of m×n×N.
func page(array vars.Value, i int) vars.Value {
	matrix := vars.Value{Shape: array.Shape[:2]}
	for at := i; at < len(array.Data); at += array.Shape[2] {
		matrix.Data = append(matrix.Data, array.Data[at])
	}
	return matrix
}

// withListedGains adds to the variables of a schedule in JSON the gains that its list
// "plants" holds, as the arrays K and polished_K of a MAT file. It also returns their ids.
func withListedGains(path string, all []vars.Var) (_ []vars.Var, ids []string, err error) {
	var design struct {
		Plants []struct {
			ID        json.RawMessage `json:"id"`
			K         jsonmat.Matrix  `json:"K"`
			PolishedK jsonmat.Matrix  `json:"polished_K"`
		} `json:"plants"`
	}
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() { // a pipe cannot be read again
		return nil, nil, fmt.Errorf("%s holds a schedule, which must be an ordinary file; save it first", path)
	}
	text, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(text, &design)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("the schedule in %s cannot be read (%w); have the command save it again", path, err)
	}
	var gains, polished []jsonmat.Matrix
	for _, plant := range design.Plants {
		id := string(plant.ID)
		_ = json.Unmarshal(plant.ID, &id) // only a string changes it
		ids, gains, polished = append(ids, id), append(gains, plant.K), append(polished, plant.PolishedK)
	}
	all = append(all, stacked("K", gains))
	if slices.ContainsFunc(polished, func(k jsonmat.Matrix) bool { return k.Dense != nil }) {
		all = append(all, stacked("polished_K", polished))
	}
	return all, ids, nil
}

// stacked returns a variable of m×n×N.
func stacked(name string, gains []jsonmat.Matrix) vars.Var {
	var array vars.Value
	for i, k := range gains {
		var shape []int
		if k.Dense != nil {
			m, n := k.Dense.Dims()
			shape = []int{m, n, len(gains)}
		}
		if shape == nil || i > 0 && !slices.Equal(shape, array.Shape) {
			return vars.Known(name, vars.Value{}, fmt.Errorf("is missing for plant %d, or has another size there; save the schedule again", i+1))
		}
		array.Shape = shape
	}
	for at := 0; gains != nil && at < array.Shape[0]*array.Shape[1]; at++ {
		for _, k := range gains {
			array.Data = append(array.Data, k.Dense.RawMatrix().Data[at])
		}
	}
	return vars.Known(name, array, nil)
}
