// Package exercise decides when a right of early exercise is used on a simulated path.
package exercise
