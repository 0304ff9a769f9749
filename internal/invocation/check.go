package invocation

import "hasse/internal/verdict"

// Check is the flags of `hasse check`. An empty field asks for detection or the default.
type Check struct {
	Path                       string // of a file or a folder, or "-" for standard input
	Model, Format, Consistency string
	Budget                     verdict.Budget
}
