// Package plants supplies LQR problems: built-in ones, and those in users' files.
//
// [Load] takes a built-in name such as "multiagent" or "springs:50" (see
// [Builtins]), a MAT file of version 4 to 7, a NumPy .npz file, a JSON object, a
// MATLAB script, or a folder of A.csv, B.csv and so on. A plant
// needs A and B (or B2), in any letter case.
// Q, R and Sx may be matrices, diagonals or scalars, and are left nil, meaning
// the identity, when absent; B1 stands for Sx = B1 B1'.
//
// A sample time dt or Ts, a cross weight N and a descriptor matrix E are read too,
// and C if output feedback is asked for. A delay is refused, unless the caller asks for
// InputDelay in the report, as it can for the outputs and their weight Qi. Where A has a prefix or
// a suffix, as Ad has, the variables with the same one belong to it.
//
// An ambiguous file is refused, and one that only may mean another problem gets a
// warning. [Read] takes [Options] to map names, replace values and ignore variables,
// and returns a [Report] of what it did, with those warnings.
//
// [ReadAll] reads a list of plants, and [SaveAll] writes one.
// A [Stream] reads one plant after another from JSON Lines, [ReadGain] and
// [ReadWeights] read single matrices, and [Save] writes a plant. The report has the
// [Names] of states, inputs and agents, by which [OpenGain] and [OpenWeights] match
// a matrix to a plant, and which [SaveNamed] writes.
package plants
