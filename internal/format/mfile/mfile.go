// Package mfile reads the variables that a MATLAB or Octave script leaves:
//
//	m = 2; k = 5;
//	A = [0 1
//	     -k/m 0];  % a comment
//	sys.B = [0 1/m]'; Q = eye(2); Q(1,1) = 10;
//	state_names = {'position', 'speed'};
//	K = lqr(A, sys.B, Q, 1);
//
// It evaluates assignments of real matrices, texts and structs, and runs nothing.
// Any other statement, such as the last above, makes unknown whatever it could
// change, and what depends on an unknown is unknown. So is a complex result, and
// one that MATLAB refuses. The one assumption is that a function from another
// file leaves the variables of its caller alone.
//
// The scanner and the parser turn one statement at a time into a tree, and the
// interpreter applies that to the workspace.
package mfile

import (
	"errors"
	"strings"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/lazy"
)

var (
	matrixAssignment = lazy.Regexp(`(?m)^[ \t]*[A-Za-z]\w*(?:\.[A-Za-z]\w*)*[ \t]*=[ \t]*(?:\[|(?:zeros|ones|eye|diag|blkdiag|kron)\()`)

	// What word processors and web pages put in the place of a space or a minus.
	typography = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\u2009", " ", "\u2007", " ", "\u3000", " ", "\f", " ", "\u2212", "-", "\u2013", "-")

	errFunctionFile = errors.New("defines a function and sets no variable, and functions are not run; delete the line that starts with function, and its end, " +
		"or call it in MATLAB or Octave and then save('plant.mat', '-v7')")
)

// Is reports whether text assigns a matrix near its start, as no table does.
func Is(text []byte) bool {
	const enough = 1 << 16
	return matrixAssignment().Match(text[:min(len(text), enough)])
}

// Read returns the variables that a script leaves, given UTF-8 text with LF line
// ends. One whose value is unknown fails to load, with [vars.ErrUnknown]. Read
// itself fails only for bad syntax or a limit.
func Read(text []byte) ([]vars.Var, error) {
	script := typography.Replace(string(text))
	in, err := interpret(script, map[string]bool{})
	if err == nil && len(in.localFunctions) > 0 {
		// A function may be defined below its use, and hides the built-in one of its name.
		in, err = interpret(script, in.localFunctions)
	}
	if err != nil {
		return nil, err
	}
	if len(in.localFunctions) > 0 && len(in.workspace.fields) == 0 {
		return nil, errFunctionFile
	}
	return in.variables()
}
