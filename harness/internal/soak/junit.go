package soak

import (
	"encoding/xml"
	"fmt"
	"strings"
	"time"

	"hasse/harness/internal/store"
	"hasse/internal/verdict"
)

type junitSuites struct {
	XMLName xml.Name `xml:"testsuites"`
	junitCounts
	Suite junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	junitCounts
	Cases []junitCase `xml:"testcase"`
}

type junitCounts struct {
	Name     string `xml:"name,attr"`
	Tests    int    `xml:"tests,attr"`
	Failures int    `xml:"failures,attr"`
	Errors   int    `xml:"errors,attr"`
	Time     string `xml:"time,attr"`
}

type junitCase struct {
	Class   string        `xml:"classname,attr"`
	Name    string        `xml:"name,attr"`
	Time    string        `xml:"time,attr"`
	Failure *junitProblem `xml:"failure"`
	Error   *junitProblem `xml:"error"`
	Output  string        `xml:"system-out,omitempty"`
}

type junitProblem struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

func seconds(d time.Duration) string { return fmt.Sprintf("%.3f", d.Seconds()) }

// add records a case. A violation is a failure, and a doubt is an error.
func (s *junitSuite) add(c junitCase, v verdict.Verdict, problem junitProblem) {
	switch s.Tests++; v {
	case verdict.Valid:
	case verdict.Invalid:
		c.Failure, s.Failures = &problem, s.Failures+1
	default:
		c.Error, s.Errors = &problem, s.Errors+1
	}
	s.Cases = append(s.Cases, c)
}

// writeJUnit writes a case for each cell, not each run: its name is then the
// same every night, so a CI system can follow it.
func (s *Summary) writeJUnit(path string) error {
	suite := junitSuite{junitCounts: junitCounts{Name: "hasse soak", Time: seconds(s.Took)}}
	suite.add(junitCase{Class: "soak", Name: "verdict", Time: seconds(0), Output: s.Title() + ": " + s.Headline()},
		s.Verdict, junitProblem{Message: strings.Join(s.Reasons, "; ")})
	for _, c := range s.Canaries {
		suite.add(junitCase{Class: "canary." + c.Runtime, Name: fmt.Sprintf("%s in shard %d", c.Bug, c.Shard), Time: seconds(0)},
			c.verdict(), junitProblem{"the planted bug is " + c.State, c.Reason + "\n" + c.Command})
	}
	for _, c := range s.Cells {
		v, problem := verdict.Valid, junitProblem{Message: fmt.Sprintf("%d of %d runs did not pass", c.Runs.Failed(), c.Runs.Failed()+c.Runs.Valid)}
		if c.Runs.Invalid > 0 {
			v = verdict.Invalid
		} else if c.Runs.Failed() > 0 {
			v = verdict.Unknown
		}
		for _, g := range s.Failures {
			if g.System == c.System {
				problem.Text += g.evidence(".") + "\n"
			}
		}
		output := fmt.Sprintf("%d runs passed, with %d operations ok and %d faults in all", c.Runs.Valid, c.Ops.OK, c.Faults)
		suite.add(junitCase{Class: c.Runtime + "." + c.System, Name: c.Workload, Time: seconds(c.Took), Output: output}, v, problem)
	}
	data, err := xml.MarshalIndent(junitSuites{junitCounts: suite.junitCounts, Suite: suite}, "", "  ")
	if err != nil {
		return err
	}
	return store.WriteFile(path, []byte(xml.Header+string(data)+"\n"))
}
