package histfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/valyala/fastjson"

	"hasse/internal/history"
)

type jsonSyntax struct{ parser fastjson.Parser }

func (*jsonSyntax) isEDN() bool { return false }

func (s *jsonSyntax) parse(record []byte, b *builder) error {
	// The parser alone lets bad numbers and escapes pass.
	if err := fastjson.ValidateBytes(record); err != nil {
		return diagnoseJSON(record)
	}
	object, err := s.parser.ParseBytes(record)
	if err != nil {
		return diagnoseJSON(record)
	}
	object.GetObject().Visit(func(name []byte, j *fastjson.Value) {
		f := fieldNamed(name)
		if f == 0 || err != nil {
			return
		}
		var v history.Value
		if f != fieldValue && j.Type() == fastjson.TypeString {
			v = b.word(j.GetStringBytes())
		} else if v, err = history.FromJSON(j); err != nil {
			return
		}
		err = b.set(f, v)
	})
	return err
}

// diagnoseJSON asks the standard library what is wrong: its messages are
// short, and it tells a cut from damage.
func diagnoseJSON(record []byte) error {
	err := json.NewDecoder(bytes.NewReader(bytes.TrimSpace(record))).Decode(new(json.RawMessage))
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errCut
	case err != nil:
		return fmt.Errorf("the event is not valid JSON: %w", err)
	}
	return errors.New("the event is not valid JSON")
}
