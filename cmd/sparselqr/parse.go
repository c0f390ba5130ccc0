package main

import (
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/alecthomas/kong"
)

// errAnswered ends parsing once --help or --version has printed its answer.
var errAnswered = errors.New("answered")

func answered(errWrite error) error {
	if errWrite != nil {
		return outputError{errWrite}
	}
	return errAnswered
}

func printHelp(options kong.HelpOptions, ctx *kong.Context) error {
	return answered(kong.DefaultHelpPrinter(options, ctx))
}

// versionFlag stands in for kong's, which overlooks a write that fails.
type versionFlag bool

// BeforeReset is called by kong.
func (versionFlag) BeforeReset(parser *kong.Kong) error {
	_, err := fmt.Fprintln(parser.Stdout, describeVersion())
	return answered(err)
}

// spellHelp turns no arguments at all, and "help [COMMAND]", into --help.
func spellHelp(args []string) []string {
	if len(args) > 0 && args[0] != "help" {
		return args
	}
	return append(slices.DeleteFunc(slices.Clone(args), func(arg string) bool { return arg == "help" }), "--help")
}

// leaveOutOtherCommands returns the option that does so, if the first argument names a command
// or asks for the version. Reading all their flags takes longer than a small solve.
func leaveOutOtherCommands(args []string) []kong.Option {
	var others []string
	named := slices.Equal(args, []string{"--version"})
	for field := range reflect.TypeFor[commandLine]().Fields() {
		if _, isCommand := field.Tag.Lookup("cmd"); isCommand && len(args) > 0 && args[0] == strings.ToLower(field.Name) {
			named = true
		} else if isCommand {
			others = append(others, field.Name)
		}
	}
	if !named {
		return nil
	}
	return []kong.Option{kong.IgnoreFields(`^commandLine\.(` + strings.Join(others, "|") + `)$`)}
}

// refuseRepeats refuses a second value for a flag that takes one, where keeping
// only the last would lose a file, a function's name or a constraint.
func refuseRepeats(command *kong.Context) error {
	seen := map[string]bool{}
	for _, step := range command.Path {
		flag := step.Flag
		if flag == nil || flag.Target.Kind() != reflect.String || !slices.Contains([]string{"out", "plot", "dir", "c-name", "mask"}, flag.Name) {
			continue
		}
		if seen[flag.Name] {
			return usagef("--%s is given more than once, and %s takes only one; leave out the others", flag.Name, command.Selected().Name)
		}
		seen[flag.Name] = true
	}
	return nil
}

// popValue returns the next word byte for byte, unless it is a flag and so shows
// that the value was forgotten. One hyphen may start a value, as in -1 or -.
func popValue(ctx *kong.DecodeContext) (string, error) {
	token := ctx.Scan.Pop()
	word, separate := token.String(), ctx.Value.Flag != nil && token.Type == kong.UntypedToken
	switch {
	case token.IsEOL():
		return "", errors.New("its value is missing")
	case separate && (strings.HasPrefix(word, "--") || word == "-h"):
		return "", fmt.Errorf("its value is missing, since %s is a flag; give one, or write --%s=%[1]s if that is the value", word, ctx.Value.Name)
	}
	return word, nil
}

// decodeText stands in for kong's mapper, which passes text through JSON and so
// alters a file name that is not UTF-8.
func decodeText(ctx *kong.DecodeContext, target reflect.Value) error {
	word, err := popValue(ctx)
	target.SetString(word)
	return err
}

// leadingZeros would make strconv read a number as octal.
var leadingZeros = regexp.MustCompile(`^([+-]?)0[0_]*(\d)`)

// decodeInteger reads 010 as ten, as scripts that pad their numbers mean it.
// Spellings that leave no doubt, such as 1_000 and 0x10, keep their meaning.
func decodeInteger(ctx *kong.DecodeContext, target reflect.Value) error {
	word, err := popValue(ctx)
	if err != nil {
		return err
	}
	digits, bits := leadingZeros.ReplaceAllString(word, "$1$2"), target.Type().Bits()
	if target.CanInt() {
		n, err := strconv.ParseInt(digits, 0, bits)
		if err != nil {
			return fmt.Errorf("expected a whole number of up to %d bits, but got %q", bits, word)
		}
		target.SetInt(n)
		return nil
	}
	n, err := strconv.ParseUint(digits, 0, bits)
	if err != nil {
		return fmt.Errorf("expected a whole number of up to %d bits that is not negative, but got %q", bits, word)
	}
	target.SetUint(n)
	return nil
}
