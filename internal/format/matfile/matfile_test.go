package matfile

import (
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/sparselqr/sparselqr/internal/format/npz"
	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

// only loads the one variable in a file.
func only(file []byte) (vars.Value, error) {
	all, err := Read(file)
	if err != nil {
		return vars.Value{}, err
	}
	if len(all) != 1 {
		return vars.Value{}, errors.New("not one variable")
	}
	return all[0].Load()
}

func TestForms(t *testing.T) {
	want := vars.Value{Shape: []int{2, 3}, Data: []float64{1, 0, 3, 0, -5, 0}}
	for _, b := range builders {
		for name, file := range b.forms() {
			if got, err := only(file); !Is(file) || err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%v %s: got %v, %v", b.order, name, got, err)
			}
			for end := range file {
				if _, err := only(file[:end]); err == nil {
					t.Errorf("%v %s: the first %d bytes were accepted", b.order, name, end)
				}
			}
		}
	}
}

func TestTextAndLogical(t *testing.T) {
	b := builders[1]
	text := vars.Value{Text: "2x3", IsText: true}
	for _, c := range []struct {
		file []byte
		want vars.Value
	}{
		{b.file(b.array(mxChar, "s", 1, 3, b.element(miUTF8, []byte("2x3")))), text},
		{b.file(b.array(mxChar, "s", 1, 3, b.element(4, encode[uint16](b, '2', 'x', '3')))), text},
		{b.v4(v4Text, 1, 3, 0, encode[float64](b, '2', 'x', '3')), text},
		{b.file(b.array(mxSparse|flagLogical, "m", 2, 1, b.ints(1), b.ints(0, 1), b.element(miDouble, []byte{1}))), vars.Value{Shape: []int{2, 1}, Data: []float64{0, 1}}},
		{b.file(b.record("s", "E", b.element(miMatrix, nil))), vars.Value{Shape: []int{0, 0}}},
	} {
		if got, err := only(c.file); err != nil || !reflect.DeepEqual(got, c.want) {
			t.Errorf("got %v, %v, want %v", got, err, c.want)
		}
	}
}

func TestRefusalsAllocateLittle(t *testing.T) {
	b := builders[0]
	deep := b.array(mxDouble, "", 1, 1, b.doubles(1))
	for range vars.MaxDepth + 1 {
		deep = b.record("s", "s", deep)
	}
	flipped := b.forms()["compressed doubles"]
	flipped[len(flipped)-1] ^= 1
	for _, c := range []struct {
		want string
		file []byte
	}{
		{"complex", b.file(b.array(mxDouble|flagComplex, "A", 1, 1, b.doubles(1), b.doubles(2)))},
		{"complex", b.v4(0, 1, 1, 1, encode[float64](b, 1, 2))},
		{"ssdata", b.file(b.compressed(b.opaque("sys", "ss")))},
		{"ssdata", b.file(b.array(mxObject, "sys", 1, 1, b.text("ss")))},
		{"table object", b.file(b.opaque("T", "table"))},
		{"cell array", b.file(b.array(mxCell, "c", 1, 1))},
		{"1×2 struct array", b.file(b.array(mxStruct, "s", 1, 2))},
		{"limit", b.file(b.compressed(b.array(mxSparse, "A", 1e9, 1e9)))},
		{"limit", b.v4(v4Sparse, 1, 3, 0, encode[float64](b, 1e9, 1e9, 0))},
		{"nested", b.file(deep)},
		{"damaged", b.file(b.array(mxDouble, "A", 2000, 2000, b.doubles(1)))},
		{"damaged", b.file(b.array(mxSparse, "A", 1, 1, b.ints(1), b.ints(0, 1), b.doubles(1)))},
		{"damaged", b.file(b.compressed(encode[uint32](b, miMatrix, 1<<30)))},
		{"damaged", b.v4(0, 1e9, 1e9, 0, nil)},
		{"damaged", flipped},
		{"'-v7'", []byte("MATLAB 7.3 MAT-file")},
		{"save -v7", []byte("# Created by Octave 7")},
	} {
		var err error
		if n := testenv.Allocated(func() { _, err = only(c.file) }); n > 1<<20 {
			t.Errorf("%s: took %d bytes", c.want, n)
		}
		testenv.WantError(t, err, c.want)
	}
}

func TestUnusedVariableStaysPacked(t *testing.T) {
	b := builders[0]
	file := b.file(b.compressed(b.array(mxDouble, "log", 1<<20, 1, b.element(miDouble, make([]byte, 8<<20)))))
	var err error
	if n := testenv.Allocated(func() { _, err = Read(file) }); n > 1<<20 || err != nil {
		t.Errorf("listing took %d bytes, %v", n, err)
	}
}

func TestUnusedFieldIsNotKept(t *testing.T) {
	b := builders[0]
	log := b.array(mxDouble, "", 1<<22, 1, b.element(miDouble, make([]byte, 32<<20)))
	a := slices.Repeat([]float64{7}, 100)
	file := b.file(b.compressed(b.array(mxStruct, "s", 1, 1, b.ints(4), b.text("log\x00A\x00\x00\x00"), log, b.array(mxDouble, "", 10, 10, b.doubles(a...)))))
	n := testenv.Allocated(func() {
		all, err := Read(file)
		testenv.Must(t, err)
		if v, err := all[1].Load(); err != nil || all[1].Name != "s.A" || !slices.Equal(v.Data, a) {
			t.Errorf("got %v, %v", v, err)
		}
	})
	if n > 1<<20 {
		t.Errorf("took %d bytes", n)
	}

	file[len(file)-1] ^= 1
	_, err := Read(file)
	testenv.WantError(t, err, "damaged")
}

func TestStructBeyondTheLimitIsNotUnpacked(t *testing.T) {
	b := builders[0]
	// The stream ends early, which only unpacking it would show.
	noise := make([]byte, 2<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	record := append(b.record("s", "A", nil), noise...)
	b.order.PutUint32(record[4:], vars.MaxBytes+tagSize)
	_, err := only(b.file(b.compressed(record)))
	testenv.WantError(t, err, "1 GiB")
}

func TestWriteChecksNames(t *testing.T) {
	testenv.WantError(t, Write(io.Discard, []vars.Entry{vars.Scalar("max-iter", 1)}), "max-iter")
}

// toNPZ has SciPy copy every real array and struct field of each MAT file to a
// .npz file, and list the names of the rest.
const toNPZ = `
import os, sys, numpy as np, scipy.io, scipy.sparse
def walk(name, x):
    x = x.toarray() if scipy.sparse.issparse(x) else x
    if x.dtype.names and x.size == 1:
        for field in x.dtype.names:
            yield from walk(name + "." + field, x[field].item())
    elif x.dtype.kind == "U":
        yield name, "".join(x)
    else:
        yield name, x if x.dtype.kind in "biuf" else "refused"
for path in sys.argv[1:]:
    found = scipy.io.loadmat(path)
    np.savez(os.path.basename(path) + ".npz", **dict(p for k in found if k[:2] != "__" for p in walk(k, found[k])))`

func TestSharedFilesMatchSciPy(t *testing.T) {
	var readable []string
	for _, path := range testenv.Shared(t, "matfiles/*.mat") {
		if strings.Contains(filepath.Base(path), "v7.3") {
			_, err := Read(contents(t, path))
			testenv.WantError(t, err, "7.3", "'-v7'")
		} else {
			readable = append(readable, path)
		}
	}
	matchSciPy(t, readable)
}

func TestOctaveFilesMatchSciPy(t *testing.T) {
	dir := t.TempDir()
	testenv.Octave(t, dir, `
		A = reshape(1:6, 2, 3) / 7; S = sparse(A > 0.3) * pi; z = 1i; name = 'grid';
		save -v4 4.mat; clear ans
		s.A = single(A); s.in.mask = A > 0.3; s.none = []; c = {1}; n = int16([-1 2]); cube = reshape(1:24, 2, 3, 4);
		save -v6 6.mat; save -v7 7.mat`)
	paths, err := filepath.Glob(filepath.Join(dir, "*.mat"))
	if err != nil || len(paths) != 3 {
		t.Fatalf("Octave wrote %v, %v", paths, err)
	}
	matchSciPy(t, paths)
}

func matchSciPy(t *testing.T, paths []string) {
	dir := t.TempDir()
	testenv.Python(t, dir, toNPZ, paths...)
	for _, path := range paths {
		ours, err := Read(contents(t, path))
		testenv.Must(t, err)
		theirs, err := npz.Read(contents(t, filepath.Join(dir, filepath.Base(path)+".npz")))
		if err != nil || len(ours) != len(theirs) {
			t.Fatalf("%s: %d variables, and SciPy has %d, %v", path, len(ours), len(theirs), err)
		}
		for i, variable := range ours {
			want, err := theirs[i].Load()
			testenv.Must(t, err)
			got, err := variable.Load()
			if err != nil {
				got = vars.Value{Text: "refused"}
			}
			if variable.Name != theirs[i].Name || got.Text != want.Text || !slices.Equal(got.Shape, want.Shape) || !slices.Equal(got.Data, want.Data) {
				t.Errorf("%s: %s differs from SciPy's %s (%v)", path, variable.Name, theirs[i].Name, err)
			}
		}
	}
}

func contents(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	testenv.Must(t, err)
	return data
}

func FuzzRead(f *testing.F) {
	for _, b := range builders {
		for _, file := range b.forms() {
			f.Add(file)
		}
		f.Add(b.file(b.opaque("sys", "ss"), b.array(mxChar, "s", 1, 1, b.element(miUTF8, []byte("x")))))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		all, _ := Read(data)
		testenv.CheckVars(t, all)
	})
}
