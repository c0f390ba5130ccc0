package solvers

import (
	"cmp"
	"fmt"

	"github.com/sparselqr/sparselqr/lqr"
)

func (r *run) report(status Status) (*Result, error) {
	result := r.model.assess(r.at, r.term)
	result.Method, result.Level, result.Status = r.method.Name(), r.term.Level(), status
	result.Iterations, result.Solves, result.Enumerated = r.iterations, r.solves*len(r.model.members), r.enumerated
	if !result.Stable {
		return nil, fmt.Errorf("%w beyond doubt: there is no proof, and its computed abscissa is %.3g; lower gamma or raise the budget, and make Sx and Q positive definite",
			lqr.ErrUnstable, result.Abscissa)
	}
	if limits := r.model.limits; result.MinDamping < limits.MinDamping || -result.Abscissa < limits.MinDecay {
		return nil, cmp.Or(r.ctx.Err(), r.errPoles(r.at))
	}
	if test := (marginTest{model: r.model}); !test.passes(r.at) {
		return nil, cmp.Or(r.ctx.Err(), test.err())
	}
	if warning := r.boundaryWarning(); warning != "" {
		result.Warnings = append(result.Warnings, warning)
	}
	if warning := r.gapWarning(); warning != "" && status == Converged {
		result.Warnings = append(result.Warnings, warning)
	}
	if advice := r.advice(result); advice != "" {
		result.Warnings = append(result.Warnings, advice)
	}
	return result, nil
}

// illConditioned is the residual of an exact method above which round-off is
// worth a warning.
const illConditioned = 1e-4

// advice says what to do about a result that is not a sound solution.
func (r *run) advice(result *Result) string {
	remedy := r.remedy
	if result.Status == Stalled {
		remedy = cmp.Or(r.stalledRemedy, remedy)
	}
	switch {
	case result.Status == Stalled && r.target == 0 && r.stalledRemedy == "":
		return fmt.Sprintf("%s stopped on a small step far from a stationary point (residual %.3g); %s", result.Method, result.Residual, remedy)
	case result.Status == Stalled:
		return fmt.Sprintf("%s can get no further (residual %.3g); %s", result.Method, result.Residual, remedy)
	case result.Status == IterationLimit:
		return fmt.Sprintf("%s is not converged after %d iterations (residual %.3g); %s", result.Method, result.Iterations, result.Residual, remedy)
	case r.method.Abilities().Dense && !(result.Residual <= illConditioned):
		return fmt.Sprintf("the problem is so ill-conditioned that round-off leaves the residual %.3g; few digits of the cost may be right", result.Residual)
	case result.Status == Interrupted:
		return fmt.Sprintf("%s was interrupted; this is its best gain so far (residual %.3g)", result.Method, result.Residual)
	}
	return ""
}
