package history

import (
	"encoding/json"
	"strconv"
)

// AppendJSON appends the event as one line of JSON, without the line's end.
// It is written by hand because an unthrottled run spends its time here.
func (e *Event) AppendJSON(b []byte) []byte {
	b = strconv.AppendInt(append(b, `{"index":`...), e.Index, 10)
	b = strconv.AppendInt(append(b, `,"time":`...), e.Time, 10)
	b = append(append(b, `,"type":"`...), e.Type.String()...)
	b = append(b, `","process":`...)
	if e.Process < 0 {
		b = appendString(b, e.Process.String())
	} else {
		b = strconv.AppendInt(b, int64(e.Process), 10)
	}
	b = appendString(append(b, `,"f":`...), e.F)
	if !e.Key.IsNil() {
		b = e.Key.AppendJSON(append(b, `,"key":`...))
	}
	b = e.Value.AppendJSON(append(b, `,"value":`...))
	if e.Node != "" {
		b = appendString(append(b, `,"node":`...), e.Node)
	}
	if e.Error != "" {
		b = appendString(append(b, `,"error":`...), e.Error)
	}
	if e.Rounds != 0 {
		b = strconv.AppendInt(append(b, `,"rounds":`...), int64(e.Rounds), 10)
	}
	if e.Final {
		b = append(b, `,"final":true`...)
	}
	if e.Stuck {
		b = append(b, `,"stuck":true`...)
	}
	return append(b, '}')
}

// AppendJSON appends the value as JSON. A set becomes {"ranges":[[lo,hi],…]}.
func (v Value) AppendJSON(b []byte) []byte {
	switch v.kind {
	case KindNil:
		return append(b, "null"...)
	case KindInt:
		return strconv.AppendInt(b, v.n, 10)
	case KindString:
		return appendString(b, v.Text())
	case KindLiteral:
		return append(b, v.Text()...)
	case KindSet:
		b = append(b, `{"ranges":[`...)
		for i, r := range v.body.set.Ranges() {
			b = strconv.AppendInt(append(comma(b, i), '['), r.Lo, 10)
			b = append(strconv.AppendInt(append(b, ','), r.Hi, 10), ']')
		}
		return append(b, "]}"...)
	case KindList:
		b = append(b, '[')
		for i, item := range v.Items() {
			b = item.AppendJSON(comma(b, i))
		}
		return append(b, ']')
	default:
		b = append(b, '{')
		for i, f := range v.Fields() {
			b = f.Value.AppendJSON(append(appendString(comma(b, i), f.Name), ':'))
		}
		return append(b, '}')
	}
}

// MarshalJSON implements json.Marshaler.
func (v Value) MarshalJSON() ([]byte, error) { return v.AppendJSON(nil), nil }

func comma(b []byte, i int) []byte {
	if i > 0 {
		return append(b, ',')
	}
	return b
}

func appendString(b []byte, s string) []byte {
	for i := range len(s) {
		if c := s[i]; c < ' ' || c > '~' || c == '"' || c == '\\' {
			quoted, _ := json.Marshal(s) // a string always marshals
			return append(b, quoted...)
		}
	}
	return append(append(append(b, '"'), s...), '"')
}
