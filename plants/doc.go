// Package plants supplies LQR problems: built-in ones, and those in users' files.
package plants
