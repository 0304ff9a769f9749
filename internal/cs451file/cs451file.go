// Package cs451file reads the folder of a lattice agreement run of EPFL's
// CS-451 project as a history for the agreement model. It judges nothing.
package cs451file

import (
	"errors"
	"fmt"
	"io/fs"

	"hasse/internal/histfile"
	"hasse/internal/history"
)

// Folder is what the processes of one run proposed and decided.
type Folder struct {
	Slots     int
	Processes []Process // in the order of the hosts file
	// Warnings say what was left out, and which outputs are short or too long.
	Warnings []string
}

// Process is one line of the hosts file, with its files.
type Process struct {
	ID             int
	Config, Output string // paths in the folder

	proposals, decisions []row
}

// Decided returns the number of slots in which the process decided.
func (p *Process) Decided() int { return len(p.decisions) }

// Open reads a folder in either layout. Bad input gives a *histfile.Error,
// whose File is a path in the folder.
func Open(dir fs.FS) (*Folder, error) {
	ids, err := readHosts(dir)
	if err != nil {
		return nil, err
	}
	l, err := findLayout(dir, ids[0])
	if err != nil {
		return nil, err
	}
	f := &Folder{}
	for i, id := range ids {
		p := Process{ID: id, Config: fmt.Sprintf(l.config, id), Output: fmt.Sprintf(l.output, id)}
		if p.proposals, err = f.readConfig(dir, p.Config); err != nil {
			return nil, err
		}
		if i == 0 {
			f.Slots = len(p.proposals)
		} else if len(p.proposals) != f.Slots {
			return nil, &histfile.Error{File: p.Config, Err: fmt.Errorf(
				"it has %d proposals, but %s has %d: they are not of one run", len(p.proposals), f.Processes[0].Config, f.Slots)}
		}
		switch p.decisions, err = f.readOutput(dir, p.Output); {
		case errors.Is(err, fs.ErrNotExist):
			f.warn(p.Output, 0, "the file is missing, so process %d decided in 0 of %d slots", id, f.Slots)
		case err != nil:
			return nil, err
		case p.Decided() < f.Slots:
			f.warn(p.Output, 0, "short output: process %d decided in %d of %d slots, which a crash allows", id, p.Decided(), f.Slots)
		case p.Decided() > f.Slots:
			f.warn(p.Output, 0, "%d decisions for %d proposals", p.Decided(), f.Slots)
		}
		f.Processes = append(f.Processes, p)
	}
	return f, nil
}

func (f *Folder) warn(file string, line int, format string, args ...any) {
	f.Warnings = append(f.Warnings, (&histfile.Error{File: file, Line: line, Err: fmt.Errorf(format, args...)}).Error())
}

// Events calls each for the history, slot by slot. The Key is the slot, from 1,
// and the Process is the id. The files hold no times, so in a slot all propose
// before any decides. An invoke has its Line in the config, and an ok in the
// output. A slot with no decision ends in info, and a decision beyond the last
// slot answers a proposal of nothing. The event is valid only during the call.
func (f *Folder) Events(each func(*history.Event) error) error {
	slots := f.Slots
	for i := range f.Processes {
		slots = max(slots, f.Processes[i].Decided())
	}
	var index int64
	for slot := range slots {
		for _, t := range []history.Type{history.Invoke, history.OK} {
			for i := range f.Processes {
				p := &f.Processes[i]
				if slot >= max(f.Slots, p.Decided()) {
					continue
				}
				e := p.event(t, slot)
				e.Index, index = index, index+1
				if err := each(&e); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (p *Process) event(t history.Type, slot int) history.Event {
	e := history.Event{Type: t, Process: history.Process(p.ID), F: "propose", Key: history.Int(int64(slot + 1))}
	rows := p.decisions
	if t == history.Invoke {
		rows = p.proposals
	}
	if slot < len(rows) {
		e.Value, e.Line = history.Set(rows[slot].set), rows[slot].line
	} else if t == history.OK {
		e.Type = history.Info
	}
	return e
}
