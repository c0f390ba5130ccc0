package plants_test

import (
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/sparselqr/sparselqr/plants"
)

func ExampleLoad() {
	problem, err := plants.Load("multiagent:3")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(problem.Dims())
	fmt.Println(problem.InputBlocks, problem.StateBlocks)
	// Output:
	// 6 9
	// [2 2 2] [3 3 3]
}

func ExampleRead() {
	dir, err := os.MkdirTemp("", "plants")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	path := filepath.Join(dir, "cart.json")
	if err := os.WriteFile(path, []byte(`{"a_mat": [[0, 1], [0, 0]], "B2": [0, 1], "C": [1, 0]}`), 0o666); err != nil {
		log.Fatal(err)
	}

	_, report, err := plants.Read(path, plants.Options{Vars: map[string]string{"A": "a_mat", "R": "10"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(report)
	// Output:
	// used A (from a_mat), B (from B2), R (from --var R=10); the identity for Q, Sx; ignored C
}

func ExampleStream() {
	stream := plants.NewStream(strings.NewReader(`{"A": [[-1]], "B": [[1]]}
{"A": [[NaN]], "B": [[1]]}
{"A": [[-3]], "B": [[1]]}`), plants.Options{})
	for {
		problem, _, err := stream.Next()
		if bad, ok := errors.AsType[*plants.LineError](err); ok {
			fmt.Println(bad)
			continue
		}
		if errors.Is(err, io.EOF) {
			return
		}
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(problem.A.At(0, 0))
	}
	// Output:
	// -1
	// line 2: A has NaN in row 1, column 1; put a finite number there
	// -3
}
