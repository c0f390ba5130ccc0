// Package seeded gives random numbers that depend on a few keys alone, so that
// work gives the same result in any order, and after any break.
package seeded

import (
	"encoding/binary"
	"math/rand/v2"
)

// Purpose keeps the streams of one seed apart.
type Purpose uint64

// The purposes. Stored datasets and resumed runs depend on their values.
const (
	Samples Purpose = iota
	Split
	Batches
)

// Stream returns the random numbers of those keys.
func Stream(seed uint64, purpose Purpose, i, j int) *rand.Rand {
	var key []byte
	for _, part := range []uint64{seed, uint64(purpose), uint64(i), uint64(j)} {
		key = binary.LittleEndian.AppendUint64(key, part)
	}
	return rand.New(rand.NewChaCha8([32]byte(key)))
}
