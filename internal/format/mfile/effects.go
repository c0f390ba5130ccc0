package mfile

import (
	"errors"
	"path"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/internal/lazy"
)

func set(words string) map[string]bool {
	all := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		all[word] = true
	}
	return all
}

var (
	// evaluators can set any variable, wherever they are called.
	evaluators = set("eval evalc evalin assignin keyboard")
	// loaders can do so as a statement of their own.
	loaders = set("load run source uiopen uiimport uiload v2struct")
	// dispatchers call the function that their first argument names.
	dispatchers = set("feval builtin cellfun arrayfun str2func")

	// harmless are the functions that people call without arguments. Any other
	// name alone may be a script, which shares the variables of its caller.
	harmless = set(`ans clc clf cla close figure hold grid box axis axes legend colorbar colormap shg drawnow subplot nexttile tiledlayout
		zoom pan rotate3d datacursormode sgrid zgrid ngrid gca gcf view xlim ylim zlim camlight tic toc pause waitforbuttonpress beep format more echo diary warning
		who whos pwd ls dir ver version date clock home commandwindow workspace save print rng rand randn snapnow simulink bdclose dbstop dbclear`)

	identifier = lazy.Regexp(`[A-Za-z]\w*`)

	errAnyVariable = errors.New("could set any variable")
)

// forget makes the target of an assignment unknown.
func (in *interpreter) forget(target *node, reason error) {
	in.assign(target, in.unknown(reason), false)
}

func (in *interpreter) forgetName(name string, reason error) {
	in.forget(&node{kind: nameNode, text: name}, reason)
}

func (in *interpreter) forgetAll(why *cause) {
	in.mustTouch(fieldCost * len(in.workspace.fields))
	v := &value{class: unknown, why: why}
	for name := range in.workspace.fields {
		in.setField(in.workspace, name, v)
	}
}

func (in *interpreter) couldSetAnything() *cause {
	why := in.because(errAnyVariable)
	why.remedy = "replace that line by the assignments that it stands for"
	return why
}

// setAnything follows a statement that could change or define any variable.
func (in *interpreter) setAnything() {
	in.anyVariable = in.couldSetAnything()
	in.forgetAll(in.anyVariable)
}

// changesCaller reports whether a function of this name changes the variables of whatever calls it.
func changesCaller(name string) bool {
	return evaluators[name] || loaders[name] || name == "clear" || name == "clearvars"
}

// noteCallerAccess looks at a statement in a function of the script.
func (in *interpreter) noteCallerAccess(n *node) {
	n.walk(func(n *node) {
		if n.kind == nameNode && (n.text == "evalin" || n.text == "assignin") {
			in.anyTime = in.couldSetAnything()
		}
	})
}

// sideEffects makes unknown what an expression changes, apart from giving a value.
func (in *interpreter) sideEffects(n *node) {
	callsOut := false
	n.walk(func(n *node) {
		head, steps := n.split()
		switch {
		case n.kind == assignNode, n.kind == updateNode:
			reason := in.uncertainty()
			if reason == nil {
				reason = errors.New("assigns in a way that is not evaluated")
			}
			for _, target := range n.args[0].targets() {
				in.forget(target, reason)
			}
		case n.kind == handleNode:
			if changesCaller(n.text) {
				in.anyTime = in.couldSetAnything()
			}
			in.noteCallerAccess(n)
		case head.kind != nameNode || in.isVariable(head.text):
			callsOut = callsOut || n.kind == nameNode && in.workspace.fields[n.text].class == unknown // perhaps a handle
		case len(steps) > 0 && steps[0].kind == parenStep:
			args := steps[0].args
			if dispatchers[head.text] && len(args) > 0 && in.namesChanger(args[0]) {
				in.anyTime = in.couldSetAnything()
			}
			in.noteCall(head.text, args)
		case n.kind == nameNode && evaluators[n.text]:
			in.setAnything()
		case n.kind == nameNode:
			_, isEvaluated := functions[n.text]
			callsOut = callsOut || !isEvaluated && !harmless[n.text] && n.text != "global"
		}
	})
	if callsOut {
		in.mustTouch(fieldCost * len(in.globals))
		for name := range in.globals {
			in.forgetName(name, errors.New("calls a function that could change a global variable"))
		}
	}
}

// namesChanger reports whether an argument is the name of a function that changesCaller.
func (in *interpreter) namesChanger(arg *node) bool {
	v, err := in.evaluate(arg)
	return err == nil && v.isText() && changesCaller(in.textOf(v))
}

// command follows a statement that is no assignment.
func (in *interpreter) command(n *node) {
	name, args := n.call()
	isCall := name != "" && !in.isVariable(name) && !in.localFunctions[name]
	in.sideEffects(n)
	if in.isVariable("ans") {
		in.forgetName("ans", errors.New("may set ans"))
	}
	words, areLiteral := literalWords(args)
	_, isEvaluated := functions[name]
	switch {
	case !isCall:
	case name == "clear" || name == "clearvars":
		in.clear(words, areLiteral)
	case name == "exit" || name == "quit", name == "error" && in.uncertainty() == nil:
		in.leave()
	case areLiteral && (name == "syms" || name == "sdpvar" || name == "global" || name == "persistent"):
		in.declare(name, words)
	case areLiteral && name == "load" && len(words) > 1 && namesVariables(words):
		in.declare(name, words[1:])
	case loaders[name], name == "syms", len(args) == 0 && !harmless[name] && !isEvaluated:
		in.setAnything()
	}
}

func literalWords(args []*node) (words []string, ok bool) {
	for _, arg := range args {
		if !arg.isText() {
			return nil, false
		}
		words = append(words, arg.text)
	}
	return words, true
}

// namesVariables reports whether the arguments of load are a MAT file and the plain names to take from it.
func namesVariables(words []string) bool {
	extension := path.Ext(words[0])
	return !strings.HasPrefix(words[0], "-") && (extension == "" || extension == ".mat") &&
		!slices.ContainsFunc(words[1:], func(word string) bool { return identifier().FindString(word) != word })
}

// declare makes unknown the names after syms, global or load.
func (in *interpreter) declare(command string, words []string) {
	reason := errors.New("sets it by " + command)
	for _, word := range words {
		for word != "" {
			at := identifier().FindStringIndex(word)
			if at == nil || in.err != nil {
				break
			}
			name := word[at[0]:at[1]]
			if in.forgetName(name, reason); command == "global" {
				in.globals[name] = true
			}
			word = word[at[1]:]
		}
	}
}

// clear follows clear and clearvars: alone, with "all", or with names and patterns to clear or to keep.
func (in *interpreter) clear(words []string, areLiteral bool) {
	keeps := len(words) > 1 && (words[0] == "-except" || words[0] == "-x")
	switch {
	case keeps:
		words = words[1:]
	case areLiteral && len(words) == 0, len(words) == 1 && slices.Contains([]string{"all", "-all", "-a", "variables", "classes"}, words[0]):
		words, keeps = nil, true
	}
	if !areLiteral || slices.ContainsFunc(words, func(word string) bool {
		return strings.HasPrefix(word, "-") || slices.Contains([]string{"all", "variables", "classes", "global", "java"}, word)
	}) {
		in.forgetAll(in.because(errors.New("may clear it")))
		return
	}
	doubt := in.uncertainty()
	for name := range in.workspace.fields {
		if in.mustTouch(fieldCost + times(len(name), len(in.now.text))); in.err != nil {
			return
		}
		isListed := slices.ContainsFunc(words, func(pattern string) bool {
			matches, _ := path.Match(pattern, name) // a bad pattern matches nothing
			return matches
		})
		switch {
		case isListed == keeps:
		case doubt != nil:
			in.forgetName(name, doubt)
		default:
			delete(in.workspace.fields, name)
			delete(in.globals, name)
		}
	}
	if keeps && words == nil && doubt == nil {
		in.anyVariable, in.claims = nil, map[claim]evidence{}
	}
}
