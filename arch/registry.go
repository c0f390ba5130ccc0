package arch

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/sparselqr/sparselqr/internal/lazy"
	"github.com/sparselqr/sparselqr/sparsity"
)

// builtIn is the one list of them. The default for a term is the first that takes it.
var builtIn = []Architecture{fista, ista, ispa, metric, adaptive, custom}

var (
	mutex    sync.RWMutex
	registry = func() (all []*Registered) {
		for _, a := range builtIn {
			r, err := compile(a)
			if err != nil {
				panic(fmt.Sprintf("the built-in architecture %s: %v", a.Name, err))
			}
			r.builtIn, all = true, append(all, r)
		}
		return all
	}()
)

var validName = lazy.Regexp(`^[\pL\pN_.-]+$`)

// Register makes an architecture known by its name, for the life of the process.
// Call it before training or loading a network that has it. A name can be
// registered only once.
func Register(a Architecture) error {
	if !validName().MatchString(a.Name) {
		return fmt.Errorf("an architecture cannot be called %q; use letters, digits and hyphens", a.Name)
	}
	if a.Step == nil {
		return fmt.Errorf("architecture %s has no step; set Step", a.Name)
	}
	r, err := compile(a)
	if err != nil {
		return fmt.Errorf("architecture %s: %w", a.Name, err)
	}
	mutex.Lock()
	defer mutex.Unlock()
	if slices.ContainsFunc(registry, func(other *Registered) bool { return other.Name() == a.Name }) {
		return fmt.Errorf("there already is an architecture %s; register it once, or choose another name", a.Name)
	}
	registry = append(registry, r)
	return nil
}

// registered may be read without the lock, since the registry only grows.
func registered() []*Registered {
	mutex.RLock()
	defer mutex.RUnlock()
	return registry
}

// Lookup returns the architecture of that name.
func Lookup(name string) (*Registered, error) {
	for _, r := range registered() {
		if r.Name() == name {
			return r, nil
		}
	}
	return nil, fmt.Errorf("unknown architecture %q; use one of %s, or a Go program that first passes it to arch.Register",
		name, strings.Join(Names(), ", "))
}

// Names lists the architectures that can be trained by name.
func Names() (names []string) {
	for _, r := range registered() {
		if r.HasStep() {
			names = append(names, r.Name())
		}
	}
	return names
}

// Default names the architecture to train for a term. Where none takes it, that
// is the first, whose [Registered.Accepts] says why.
func Default(term *sparsity.Term) string {
	takes := func(a Architecture) bool { return term.Is(a.Takes) }
	return builtIn[max(slices.IndexFunc(builtIn, takes), 0)].Name
}
