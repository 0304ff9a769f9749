package exhaust

import (
	"bytes"
	"encoding/binary"
	"reflect"
	"slices"

	"hasse/internal/machine"
)

// fingerprint appends all that a machine holds, so that two with the same
// fingerprint behave alike. Reflection spares each algorithm a method that
// could forget a field. A planted bug keeps its state in a closure, which is
// not visible; the functions in other machines' fields are configuration.
func fingerprint(b []byte, m machine.Machine) (_ []byte, visible bool) {
	if _, wrapped := m.(machine.Func); wrapped {
		return b, false
	}
	return (&printer{}).append(b, reflect.ValueOf(m)), true
}

type printer struct{ path []uintptr } // the pointers being followed

func (p *printer) append(b []byte, v reflect.Value) []byte {
	switch v.Kind() {
	case reflect.Bool:
		if v.Bool() {
			return append(b, 1)
		}
		return append(b, 0)
	case reflect.String:
		return append(binary.AppendUvarint(b, uint64(v.Len())), v.String()...)
	case reflect.Struct:
		for i := range v.NumField() {
			b = p.append(b, v.Field(i))
		}
		return b
	case reflect.Slice, reflect.Array:
		b = binary.AppendUvarint(b, uint64(v.Len()))
		for i := range v.Len() {
			b = p.append(b, v.Index(i))
		}
		return b
	case reflect.Map:
		var entries [][]byte
		for key, value := range v.Seq2() {
			entries = append(entries, p.append(p.append(nil, key), value))
		}
		slices.SortFunc(entries, bytes.Compare)
		return append(binary.AppendUvarint(b, uint64(len(entries))), bytes.Join(entries, nil)...)
	case reflect.Interface, reflect.Pointer:
		return p.follow(b, v)
	case reflect.Func:
		return b
	}
	if v.CanUint() {
		return binary.AppendUvarint(b, v.Uint())
	}
	return binary.AppendVarint(b, v.Int()) // panics on a kind that no machine should hold
}

func (p *printer) follow(b []byte, v reflect.Value) []byte {
	switch {
	case v.IsNil():
		return append(b, 0)
	case v.Kind() == reflect.Interface:
		return p.append(append(append(b, 1), v.Elem().Type().String()...), v.Elem())
	case slices.Contains(p.path, v.Pointer()):
		return append(b, 2, byte(slices.Index(p.path, v.Pointer())))
	}
	p.path = append(p.path, v.Pointer())
	b = p.append(append(b, 1), v.Elem())
	p.path = p.path[:len(p.path)-1]
	return b
}
