package textfile

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

func matrix(rows int, data ...float64) vars.Value {
	return vars.Value{Shape: []int{rows, len(data) / rows}, Data: data}
}

var displayed = map[string]vars.Value{
	">> A\n\nA =\n\n   1.0e+03 *\n\n   0   0.0010\n   2.0000   -0.0500\n\n>> ":         matrix(2, 0, 1, 2000, -50),
	"B =\r\n\t1.0e-003  *\r\n0.0000\r\n2.0000\r\n>>\r\n":                               matrix(2, 0, 0.002),
	"From the lab\nK = 1e2 *\n1 2\n":                                                   matrix(1, 100, 200),
	"A =\n1 2\n3 4\n":                                                                  matrix(2, 1, 2, 3, 4),
	"A =\n1.0e+01 *\n Columns 1 through 2\n1 2\n4 5\n Column 3\n3\n6\n":                matrix(2, 10, 20, 30, 40, 50, 60),
	" Columns 1 and 2:\n\n1 2\n\n Columns\u00a03  and 4:\n\n3 4\n":                     matrix(1, 1, 2, 3, 4),
	"octave:1> eye(2)\nans =\n\nDiagonal Matrix\n\n   1   0\n   0   1\n\noctave:2> \n": matrix(2, 1, 0, 0, 1),
	"3 states\n1\n2\n3\n":                                                              {Shape: []int{3, 1}, Data: []float64{1, 2, 3}},
	"1 angle\n2 speed\n":                                                               {Shape: []int{2, 1}, Data: []float64{1, 2}, Labels: vars.Labels{Rows: []string{"angle", "speed"}}},
}

func TestDisplays(t *testing.T) {
	for text, want := range displayed {
		if got, err := read(text, 0); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

func TestNoSkippedLineChangesTheMeaning(t *testing.T) {
	const rows = "1 2 3\n4 5 6\n"
	for _, words := range []string{
		"10^3 *", "10^(-3) *", "10³ ×", "103 ×", "2.5 *", "x 1e-3", "x10^3", "A (×1000)", "All values times 1000",
		"Scale: 1e3", "Divided by 60", "In thousands", "A transposed", "A' =",
	} {
		for _, text := range []string{words + "\n" + rows, rows + words + "\n", words + "\n1\n2\n", words + "\n1,2\n3,4\n"} {
			if got, err := read(text, 0); err == nil {
				t.Errorf("%q was read as %v", text, got)
			}
		}
	}
	for text, want := range map[string]string{
		rows + "...\n":                                    "left entries out",
		"⋮ ⋱ ⋮\n" + rows:                                  "left entries out",
		"1 2 ...\n3 4 ...\n":                              "left entries out",
		"… 1 2\n… 3 4\n":                                  "left entries out",
		"1 2 ... 8 9\n3 4 ... 8 9\n":                      "left entries out",
		"1 2 x1e3\n3 4 x1e3\n":                            "may scale",
		"A = 1 2 3\n" + rows:                              "row 1, column 1",
		"A =\n" + rows + "B =\n" + rows:                   "row 4",
		rows + ">> B\n" + rows:                            "row 3",
		rows + "1.0e+03 *\n" + rows:                       "row 1 may hold numbers",
		"1.0e+03 *\n1.0e+03 *\n" + rows:                   "row 2",
		"1.0e+06 *\n0 0.0000\n2.0000 0\n":                 "row 2 has an entry that the common factor 1e+06 has rounded to zero",
		"1.0e+03 *\n":                                     "no numbers",
		"Columns 4 through 6\n" + rows:                    "from column 1 on",
		"Columns 1 through 4\n" + rows:                    "above 2×3 numbers",
		"Columns 1 through 3\n" + rows + "Column 5\n1\n2": "from column 4 on",
		"Columns 1 through 3\n" + rows + "Column 4\n1\n":  "where 2 rows",
		"Columns 1 through 3\n1.0e+03 *\n" + rows:         "row 2",
		"(1,1) 2\n(2,2) 3\n":                              "row 1, column 1",
	} {
		_, err := read(text, 0)
		testenv.WantError(t, err, want)
	}
}

func TestWhatOctaveDisplays(t *testing.T) {
	dir := t.TempDir()
	testenv.Octave(t, dir, `
		A = reshape(1:45, 15, 3)' * 100.5;
		for scaled = 0:1
			fixed_point_format(scaled);
			f = fopen(sprintf('%d.txt', scaled), 'w'); fputs(f, evalc('A')); fclose(f);
		end`)
	want := make([]float64, 45)
	floats.Span(want, 100.5, 45*100.5)
	for _, name := range []string{"0.txt", "1.txt"} {
		text, err := os.ReadFile(filepath.Join(dir, name))
		testenv.Must(t, err)
		if got, err := read(string(text), 0); err != nil || !slices.Equal(got.Shape, []int{3, 15}) || !floats.EqualApprox(got.Data, want, 1e-12) {
			t.Errorf("%s\nwas read as %v, %v", text, got, err)
		}
	}
}
