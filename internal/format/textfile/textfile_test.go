package textfile

import (
	"bytes"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

func read(data string, siblings Commas) (vars.Value, error) {
	text, err := Decode([]byte(data))
	if err != nil {
		return vars.Value{}, err
	}
	v, _, err := Parse(text, func() Commas { return siblings })
	return v, err
}

var sample = vars.Value{Shape: []int{2, 3}, Data: []float64{0, 1.5, -2, 1000, 0.25, 3e-5}}

var spelt = map[string]string{
	"clean":              "0,1.5,-2\n1000,0.25,3e-05\n",
	"CRLF and DOS end":   "0,1.5,-2\r\n1000,0.25,3e-05\r\n\x1a",
	"CR":                 "0,1.5,-2\r1000,0.25,3e-05",
	"spaces":             " 0 , 1.5 ,\u00a0-2\n\n\n1000, 0.25, 3e-05 \n",
	"aligned":            "   0    1.5 \t -2\n1000   0.25  3e-05\n",
	"tabs":               "0\t1.5\t-2\t\n1000\t0.25\t3e-05\t\n",
	"semicolons":         "0;1,5;-2\n1000;0,25;3,00E-05\n",
	"tabs and commas":    "0\t1,5\t-2\n1000\t0,25\t3e-05\n",
	"spaces and commas":  "0 1,5 -2\n1000 0,25 3e-05\n",
	"quoted commas":      `0,"1,5",-2` + "\n" + `1000,"0,25",3e-05`,
	"both marks":         "0;1,5;-2\n1000;0.25;3e-05\n",
	"grouped by commas":  `0,1.5,-2` + "\n" + `"1,000.00",0.25,3e-05`,
	"grouped by points":  "0;1,5;-2\n1.000,00;0,25;3e-05\n",
	"grouped by spaces":  "0;1,5;-2\n1\u202f000;0,25;3e-05\n",
	"declared":           "sep=;\n0;1.5;-2\n1000;0.25;3e-05\n",
	"Fortran":            "0.0D+00 0.15D+01 -.2d1\n1.0D3 0.025+001 3.D-5\n",
	"typographic":        "０,+1.5,−2\n1000,0.25,3e−05\n",
	"comments":           "# saved\n% by hand\n0,1.5,-2\n// more\n1000,0.25,3e-05\n",
	"title and note":     "Plant 7, state matrix,,\n,,\n0,1.5,-2\n1000,0.25,3e-05\n,,\nFrom the lab\n",
	"title with numbers": "Matrix A 2 x 3\n0 1.5 -2\n1000 0.25 3e-05\n",
	"two headings":       "x1,x2,x3\nm,1/s,[rad]\n0,1.5,-2\n1000,0.25,3e-05\n",
	"labels":             "\"angle, left\",0,1.5,-2\nΔω,1000,0.25,3e-05\n",
	"headings, labels":   ",x1,x2,x3\nu1,0,1.5,-2\nu2,1000,0.25,3e-05\n",
	"pandas":             ",0,1,2\n0,0,1.5,-2\n1,1000,0.25,3e-05\n",
	"pandas, row names":  ",0,1,2\nu1,0,1.5,-2\nu2,1000,0.25,3e-05\n",
	"R":                  `"","V1","V2","V3"` + "\n" + `"1",0,1.5,-2` + "\n" + `"2",1000,0.25,3e-05`,
	"named index":        "Row,a,b,c\n1,0,1.5,-2\n2,1000,0.25,3e-05\n",
	"indented":           ",,0,1.5,-2\n,,1000,0.25,3e-05\n",
	"labels last":        "a,b,c,name\n0,1.5,-2,u1\n1000,0.25,3e-05,u2\n",
	"labels last, bare":  "0 1.5 -2 u1\n1000 0.25 3e-05 u2\n",
	"notes":              "a;b;c;Note\n0;1,5;-2;measured, twice\n1000;0,25;3e-05;guessed\n",
	"equal notes":        "0,1.5,-2,ok\n1000,0.25,3e-05,ok\n",
	"one note":           "0,1.5,-2,from run 3\n1000,0.25,3e-05\n",
	"one note, spaces":   "0 1.5 -2 from the lab\n1000 0.25 3e-05\n",
	"notes set apart":    "a,b,c,,why\n0,1.5,-2,,\n1000,0.25,3e-05,,rough\n",
	"no notes yet":       "a,b,c,notes\n0,1.5,-2,\n1000,0.25,3e-05,\n",
	"trailing comments":  "0 1.5 -2 % row 1\n1000 0.25 3e-05 #two\n",
	"labels and notes":   ",a,b,c,unit,by\nu1,0,1.5,-2,N,Ann\nu2,1000,0.25,3e-05,V,Bo\n",
	"pandas, names last": ",0,1,2,name\n0,0,1.5,-2,u1\n1,1000,0.25,3e-05,u2\n",
	"size in the title":  "Part of a 100 x 100 matrix\n0,1.5,-2\n1000,0.25,3e-05\n",
	"stray byte":         "Δω,θ,T \xb0C\n0,1.5,-2\n1000,0.25,3e-05\n",
	"Markdown":           "| a | b | c |\n|---|---|---|\n| 0 | 1.5 | -2 |\n| 1000 | 0.25 | 3e-05 |\n",
}

// labelled has the labels of some of those.
var labelled = map[string]vars.Labels{
	"headings, labels":  {Rows: []string{"u1", "u2"}, Columns: []string{"x1", "x2", "x3"}},
	"pandas, row names": {Rows: []string{"u1", "u2"}},
	"two headings":      {Columns: []string{"x1", "x2", "x3"}},
	"Markdown":          {Columns: []string{"a", "b", "c"}},
	"named index":       {Columns: []string{"a", "b", "c"}},
	"indented":          {},
	"labels last":       {Rows: []string{"u1", "u2"}, Columns: []string{"a", "b", "c"}},
	"labels last, bare": {Rows: []string{"u1", "u2"}},
	"labels and notes":  {Rows: []string{"u1", "u2"}, Columns: []string{"a", "b", "c"}},
	"notes":             {Columns: []string{"a", "b", "c"}},
	"no notes yet":      {Columns: []string{"a", "b", "c"}},
	"equal notes":       {},
	"stray byte":        {Columns: []string{"Δω", "θ", "T °C"}},
}

func TestSpellings(t *testing.T) {
	for name, text := range spelt {
		got, err := read(text, 0)
		if want, has := labelled[name]; has && !reflect.DeepEqual(got.Labels, want) {
			t.Errorf("%s: got the labels %q", name, got.Labels)
		}
		if got.Labels = sample.Labels; err != nil || !reflect.DeepEqual(got, sample) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestEncodings(t *testing.T) {
	for _, enc := range []encoding.Encoding{
		unicode.UTF8BOM, charmap.Windows1252,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		text, err := enc.NewEncoder().String("0,1.5,\u00a0-2\r\n1000,0.25,3e-05\r\nGröße\r\n")
		testenv.Must(t, err)
		if got, err := read(text, 0); err != nil || !reflect.DeepEqual(got, sample) {
			t.Errorf("%v: got %v, %v", enc, got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"1,2\n\n3\n":                "row 3 has 1 columns but row 1 has 2",
		"1,,2\n3,4,5\n":             "row 1, column 2 is empty",
		",1,2\n3,4,5\n":             "row 1, column 1 is empty",
		"1,x,2\n3,4,5\n":            `row 1, column 2 holds "x"`,
		"1,2\n3,4\n5,x\n":           `row 3, column 2 holds "x"`,
		"x,2\n3,4\n":                `row 1, column 1 holds "x"`,
		"#N/A,2\n3,4\n":             `row 1, column 1 holds "#N/A"`,
		"NA,NA\n3,4\n":              `row 1, column 1 holds "NA"`,
		"1.5.1,2\n1.5.2,4\n":        `row 1, column 1 holds "1.5.1"`,
		"0x10,2\n3,4\n":             `holds "0x10"`,
		"A\n1,2\nB\n3,4\n":          "row 3, column 1",
		"1,2+3i\n4,5\n":             "complex",
		" (1+0j), (2+3j)\n":         "complex",
		"1,234\t5\n6\t7\n":          `row 1, column 1 holds "1,234", whose mark`,
		"1.234;0,5\n":               `row 1, column 1 holds "1.234", whose mark`,
		"1,000,2\n3,000,4\n":        `row 1 has "1,000"`,
		",a,b\n7,1,2\n9,3,4\n":      "row 1 has no heading for column 1",
		"a,b,c\n1,2,\n3,4,\n":       "row 1, column 3 has a heading but no numbers",
		"1,x,2\n3,y,4\n":            `row 1, column 2 holds "x"`,
		"1,-k\n3,-c\n":              `row 1, column 2 holds "-k"`,
		"1,2,NA\n3,4,NA\n":          `row 1, column 3 holds "NA"`,
		"1 + 2i\n3 + 4i\n":          `row 1, column 2`,
		"5 %\n6 %\n":                `row 1, column 2`,
		"1,2 a\n3,4 b\n":            `row 1, column 2`,
		"a,b,c,d\n1,2,,x\n3,4,,y\n": "row 1, column 3 has a heading but no numbers",
		"a,b\n":                     "no numbers",
		"\x01\x02\x03\x00\x04abc":   "no format",

		strings.Repeat("1,", maxLine):    "limit",
		strings.Repeat("1\n", maxRows+1): "limit",
	} {
		_, err := read(text, 0)
		testenv.WantError(t, err, want)
	}
}

func TestOneCommaFollowsSiblings(t *testing.T) {
	for _, c := range []struct {
		text     string
		siblings Commas
		want     []float64 // nil for a refusal
	}{
		{"0,5\n1,25\n", 0, []float64{0, 5, 1, 25}},
		{"0,5\n1,25\n", Separate, []float64{0, 5, 1, 25}},
		{"0,5\n1,25\n", Decimal, []float64{0.5, 1.25}},
		{"u\n0\n1,250\n", Decimal, []float64{0, 1.25}},
		{"0.5,1\n1,25\n", Decimal, []float64{0.5, 1, 1, 25}},
		{"sep=;\n1,0\n", Separate, []float64{1}},
		{"0,5\n1,25\n", Decimal | Separate, nil},
		{"0,1\n1,0\n", Decimal, nil},
	} {
		got, err := read(c.text, c.siblings)
		if c.want == nil {
			testenv.WantError(t, err, "two columns or one number")
		} else if !slices.Equal(got.Data, c.want) {
			t.Errorf("%q beside %d: got %v, %v", c.text, c.siblings, got.Data, err)
		}
	}
}

// FuzzParse also checks that whatever is read survives being written.
func FuzzParse(f *testing.F) {
	for _, text := range spelt {
		f.Add(text, uint8(0))
	}
	for text := range displayed {
		f.Add(text, uint8(0))
	}
	f.Add("\xff\xfe0\x00,\x005\x00", uint8(Decimal))
	f.Fuzz(func(t *testing.T, text string, siblings uint8) {
		v, err := read(text, Commas(siblings%4))
		if err != nil {
			return
		}
		testenv.CheckVars(t, []vars.Var{vars.Known("", v, nil)})
		var buf bytes.Buffer
		testenv.Must(t, Write(&buf, v))
		back, err := read(buf.String(), 0)
		same := func(x, y float64) bool { return x == y || math.IsNaN(x) && math.IsNaN(y) }
		if err != nil || !slices.Equal(back.Shape, v.Shape) || !slices.EqualFunc(back.Data, v.Data, same) {
			t.Fatalf("%v came back as %v, %v", v, back, err)
		}
	})
}
