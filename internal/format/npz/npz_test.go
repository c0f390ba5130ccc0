package npz

import (
	"archive/zip"
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

func sample(t testing.TB) []byte {
	var buf bytes.Buffer
	w := NewWriter(&buf)
	testenv.Must(t, w.Floats("cube", []int{2, 1, 3}, []float64{1, 2}, nil, []float64{3, 4, 5, 0.1}))
	testenv.Must(t, w.Ints("ids", []int{-1, 1 << 30}))
	testenv.Must(t, w.Text("note", "γ = 1 😀"))
	testenv.Must(t, w.Text("blank", ""))
	testenv.Must(t, w.Close())
	return buf.Bytes()
}

func npy(dtype, order, shape, data string) []byte {
	dict := fmt.Sprintf("{'descr': %s, 'fortran_order': %s, 'shape': %s}\n", dtype, order, shape)
	return fmt.Appendf(nil, "%s\x01\x00%c\x00%s%s", magic, len(dict), dict, data)
}

func TestArchive(t *testing.T) {
	if !bytes.Equal(sample(t), sample(t)) {
		t.Error("the same calls wrote different bytes")
	}
	dir := testenv.WriteFiles(t, "a.npz", string(sample(t)))
	a, err := Open(filepath.Join(dir, "a.npz"))
	testenv.Must(t, err)
	defer func() { testenv.Must(t, a.Close()) }()
	if !slices.Equal(a.Names(), []string{"cube", "ids", "note", "blank"}) || !a.Has("ids") || a.Has("IDS") {
		t.Errorf("names are %v", a.Names())
	}
	for name, want := range map[string]Array{"cube": {[]int{2, 1, 3}, []float64{1, 2, 3, 4, 5, 0.1}}, "ids": {[]int{2}, []float64{-1, 1 << 30}}} {
		if got, err := a.Array(name); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s is %v, %v", name, got, err)
		}
	}
	for name, want := range map[string]string{"note": "γ = 1 😀", "blank": ""} {
		if got, err := a.Text(name); err != nil || got != want {
			t.Errorf("%s is %q, %v", name, got, err)
		}
	}
	_, err = a.Array("note")
	testenv.WantError(t, err, "a.npz", "note is text")
	_, err = a.Text("ids")
	testenv.WantError(t, err, "ids holds numbers")
	_, err = a.Array("other")
	testenv.WantError(t, err, "no array named other")

	testenv.Python(t, dir, `
import numpy as np
a = np.load("a.npz")
assert a["cube"].tolist() == [[[1, 2, 3]], [[4, 5, 0.1]]]
assert a["ids"].dtype == np.int64 and a["ids"].tolist() == [-1, 2**30]
assert a["note"].item() == "\u03b3 = 1 \U0001f600" and a["blank"].item() == ""`)
}

func TestWriterChecksShape(t *testing.T) {
	w := NewWriter(new(bytes.Buffer))
	testenv.WantError(t, w.Floats("x", []int{2, 2}, []float64{1}), "1 entries")
	testenv.WantError(t, w.Close(), "1 entries")
}

func TestDtypes(t *testing.T) {
	for _, c := range []struct {
		file []byte
		want []float64
	}{
		{npy("'|b1'", "False", "(2,)", "\x01\x00"), []float64{1, 0}},
		{npy("'|i1'", "True", "(2L, 3L)", "\x01\x04\x02\x05\x03\xfa"), []float64{1, 2, 3, 4, 5, -6}},
		{npy("'>u2'", "False", "()", "\xff\x00"), []float64{65280}},
		{npy("'<f2'", "False", "(2,)", "\x00\xbe\x01\x00"), []float64{-1.5, 0x1p-24}},
		{npy("'>f4'", "False", "(1,)", "\x3f\xc0\x00\x00"), []float64{1.5}},
	} {
		if v, err := ReadNPY(c.file); err != nil || !slices.Equal(v.Data, c.want) {
			t.Errorf("%q: got %v, %v", c.file, v.Data, err)
		}
	}
}

func TestFilesFromNumPy(t *testing.T) {
	dir := t.TempDir()
	testenv.Python(t, dir, `
import numpy as np
x = np.arange(24).reshape(2, 3, 4)
arrays = {f"{end}{kind}{order}": np.array(x, end + kind, order=order)
          for end in "<>" for kind in "i1 i2 i4 i8 u1 u2 u4 u8 f2 f4 f8".split() for order in "CF"}
np.savez_compressed("all.npz", **arrays)`)
	data, err := os.ReadFile(filepath.Join(dir, "all.npz"))
	testenv.Must(t, err)
	all, err := Read(data)
	if err != nil || len(all) != 44 {
		t.Fatalf("got %d arrays, %v", len(all), err)
	}
	want := vars.Value{Shape: []int{2, 3, 4}}
	for i := range 24 {
		want.Data = append(want.Data, float64(i))
	}
	for _, variable := range all {
		if v, err := variable.Load(); err != nil || !reflect.DeepEqual(v, want) {
			t.Errorf("%s: got %v, %v", variable.Name, v, err)
		}
	}
}

func TestRefusalsAllocateLittle(t *testing.T) {
	for file, want := range map[string]string{
		string(npy("'<c16'", "False", "(1,)", "")):                    "complex",
		string(npy("'|O'", "False", "()", "")):                        "pickled",
		string(npy("'<M8[s]'", "False", "(1,)", "")):                  "astype",
		string(npy("[('a', '<f8')]", "False", "(1,)", "")):            "astype",
		string(npy("'<f8'", "False", "(2000, 2000)", "short")):        "truncated",
		string(npy("'<f8'", "False", "(2147483647, 2147483647)", "")): "limit",
		string(npy("'<U999999999'", "False", "()", "")):               "truncated",
		magic + "\x02\x00\xff\xff\xff\xff":                            "truncated",
		magic + "\x09\x00":                                            "version 9",
	} {
		var err error
		if n := testenv.Allocated(func() { _, err = ReadNPY([]byte(file)) }); n > 1<<20 {
			t.Errorf("%q took %d bytes", file, n)
		}
		testenv.WantError(t, err, want)
	}
}

func TestDamagedArchives(t *testing.T) {
	whole := sample(t)
	for end := range whole {
		_, err := Read(whole[:end])
		testenv.WantError(t, err, "truncated")
	}

	whole[bytes.Index(whole, []byte(" \n"))+2] ^= 1 // the first number
	all, err := Read(whole)
	testenv.Must(t, err)
	_, err = all[0].Load()
	testenv.WantError(t, err, "damaged")

	for want, header := range map[string]zip.FileHeader{
		"1 GiB":   {Name: "A.npy", UncompressedSize64: vars.MaxBytes + 1},
		"damaged": {Name: "A.npy", UncompressedSize64: vars.MaxBytes},
		"CSV":     {Name: "xl/workbook.xml"},
	} {
		var buf bytes.Buffer
		z := zip.NewWriter(&buf)
		_, err := z.CreateRaw(&header)
		testenv.Must(t, err)
		testenv.Must(t, z.Close())
		_, err = Open(filepath.Join(testenv.WriteFiles(t, "a.npz", buf.String()), "a.npz"))
		testenv.WantError(t, err, "a.npz", want)
	}
}

func TestUnusedArrayStaysPacked(t *testing.T) {
	var buf bytes.Buffer
	z := zip.NewWriter(&buf)
	const packed = 2 << 20
	log, err := z.CreateRaw(&zip.FileHeader{Name: "log.npy", Method: zip.Deflate, CompressedSize64: packed, UncompressedSize64: vars.MaxBytes + 1})
	testenv.Must(t, err)
	_, err = log.Write(make([]byte, packed))
	testenv.Must(t, err)
	testenv.Must(t, z.Close())
	if n := testenv.Allocated(func() { _, err = Read(buf.Bytes()) }); n > 1<<20 || err != nil {
		t.Errorf("listing took %d bytes, %v", n, err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(sample(f))
	f.Add(npy("'<f2'", "True", "(2, 1)", "\x00\xbe\x01\x00"))
	f.Add(npy("'<U1'", "False", "()", "a\x00\x00\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		all, _ := Read(data)
		v, err := ReadNPY(data)
		testenv.CheckVars(t, append(all, vars.Known("", v, err)))
	})
}
