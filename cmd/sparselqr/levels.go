package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
)

const (
	maxPoints = 10000
	// stepSlack keeps round-off from dropping the last point of a range.
	stepSlack = 1e-9
)

// levels parses the range or the list, and sets the flag that it stands in for.
// There are no levels without either.
func (c *pathCommand) levels(a *app) ([]float64, error) {
	if c.Gamma != nil || c.Budget != nil {
		return nil, usagef("a path sets gamma or the budget itself; give only --gammas or --budgets, or neither for the whole frontier")
	}
	if c.Gammas == nil && c.Budgets == nil {
		return nil, c.leaveBudgetOpen("a path with no range", "give")
	}
	parse, flag, text, level := budgetLevels, "--budgets", c.Budgets, &c.Budget
	if c.Gammas != nil {
		parse, flag, text, level = gammaLevels, "--gammas", c.Gammas, &c.Gamma
	}
	var levels []float64
	var err error
	if strings.Contains(*text, ":") {
		levels, err = parse(a, *text)
	} else {
		levels, err = listedLevels(flag, *text)
	}
	if err == nil {
		*level = &levels[0]
	}
	return levels, err
}

// splitNumbers returns the fields of text, with NaN for each that is no finite number.
func splitNumbers(text, separator string) (parts []float64) {
	for field := range strings.SplitSeq(text, separator) {
		x, err := strconv.ParseFloat(strings.TrimSpace(field), 64)
		if err != nil || math.IsInf(x, 0) {
			x = math.NaN()
		}
		parts = append(parts, x)
	}
	return parts
}

// listedLevels returns the numbers of "a,b,c", in that order.
func listedLevels(flag, text string) ([]float64, error) {
	levels := splitNumbers(text, ",")
	if len(levels) > maxPoints || slices.ContainsFunc(levels, func(x float64) bool { return !(x >= 0) }) {
		return nil, usagef("%s %.60q is neither a range nor a list; give up to %d numbers that are not negative, with commas between them", flag, text, maxPoints)
	}
	return levels, nil
}

// splitRange returns the numbers of "a:b:c", or else NaN for each.
func splitRange(text string) (a, b, c float64) {
	parts := splitNumbers(text, ":")
	if len(parts) != 3 {
		return math.NaN(), math.NaN(), math.NaN()
	}
	return parts[0], parts[1], parts[2]
}

// matlabPoints returns how many points start:step:stop has in MATLAB, or 0 where
// that would be no range for a path.
func matlabPoints(start, step, stop float64) int {
	steps := (stop-start)/step + stepSlack
	if !(start >= 0 && stop >= 0 && steps >= 1 && steps < maxPoints) {
		return 0
	}
	return int(steps) + 1
}

const matlabOrder = "if you meant MATLAB's START:STEP:STOP, write "

func gammaLevels(a *app, text string) ([]float64, error) {
	lo, hi, count := splitRange(text)
	var respelled string
	if start, step, stop := lo, hi, count; matlabPoints(start, step, stop) > 0 {
		// A logarithmic range cannot reach zero, so it ends one step short of it.
		respelled = fmt.Sprintf(matlabOrder+"--gammas %g:%g:%d, which is log-spaced",
			cmp.Or(start, step), cmp.Or(stop, -step), matlabPoints(start, step, stop))
	}
	if !(lo > 0 && hi > 0 && count >= 1 && count <= maxPoints && count == math.Trunc(count)) {
		return nil, usagef("--gammas %q is not LO:HI:COUNT; %s", text,
			cmp.Or(respelled, fmt.Sprintf("give two positive numbers and a count up to %d, as in 1e-4:0.1:50", maxPoints)))
	}
	if rises := count > 1 && hi > lo; !rises && respelled != "" {
		a.warnOfInput(fmt.Sprintf("--gammas %s is read as LO:HI:COUNT, so from %g to %g with a count of %g; %s", text, lo, hi, count, respelled))
	}
	levels := floats.LogSpan(make([]float64, max(int(count), 2)), lo, hi)
	levels[0], levels[len(levels)-1] = lo, hi
	return levels[:int(count)], nil
}

func budgetLevels(a *app, text string) ([]float64, error) {
	from, to, stride := splitRange(text)
	var respelled string
	if start, step, stop := from, to, stride; matlabPoints(start, step, stop) > 0 {
		if respelled = fmt.Sprintf(matlabOrder+"--budgets %g:%g:%g", start, stop, math.Abs(step)); step > 0 {
			respelled += fmt.Sprintf(", or better from large to small, --budgets %g:%g:%g", stop, start, step)
		}
	}
	step := math.Copysign(stride, to-from)
	steps := (to-from)/step + stepSlack
	if !(from >= 0 && to >= 0 && steps < maxPoints) {
		return nil, usagef("--budgets %q is not FROM:TO:STEP; %s", text,
			cmp.Or(respelled, fmt.Sprintf("give two budgets and a step, for up to %d points, as in 140:60:5", maxPoints)))
	}
	if steps < 1 && respelled != "" {
		a.warnOfInput(fmt.Sprintf("--budgets %s is read as FROM:TO:STEP, so it is the one budget %g; %s", text, from, respelled))
	}
	levels := make([]float64, int(steps)+1)
	for i := range levels {
		levels[i] = max(from+float64(i)*step, 0)
	}
	return levels, nil
}
