package history

import (
	"errors"
	"fmt"
	"math/big"
	"strconv"
	"strings"

	"github.com/valyala/fastjson"

	"hasse/internal/intset"
)

// UnmarshalJSON implements json.Unmarshaler.
func (v *Value) UnmarshalJSON(data []byte) error {
	parsed, err := fastjson.ParseBytes(data)
	if err == nil {
		*v, err = FromJSON(parsed)
	}
	return err
}

// FromJSON returns the value that parsed JSON denotes, and keeps no reference
// to it. It is the inverse of AppendJSON.
func FromJSON(j *fastjson.Value) (Value, error) {
	switch j.Type() {
	case fastjson.TypeNull:
		return Value{}, nil
	case fastjson.TypeString:
		return String(string(j.GetStringBytes())), nil
	case fastjson.TypeNumber:
		if n, err := j.Int64(); err == nil {
			return Int(n), nil
		}
		return Number(j.String())
	case fastjson.TypeArray:
		items := make([]Value, len(j.GetArray()))
		for i, item := range j.GetArray() {
			var err error
			if items[i], err = FromJSON(item); err != nil {
				return Value{}, err
			}
		}
		return List(items...), nil
	case fastjson.TypeObject:
		return fromObject(j.GetObject())
	}
	return Literal(j.String()), nil
}

func fromObject(o *fastjson.Object) (Value, error) {
	if o.Len() == 1 {
		if ranges := o.Get("ranges"); ranges != nil {
			return fromRanges(ranges)
		}
	}
	fields := make([]Field, 0, o.Len())
	var failure error
	o.Visit(func(name []byte, j *fastjson.Value) {
		v, err := FromJSON(j)
		if fields = append(fields, Field{string(name), v}); err != nil {
			failure = err
		}
	})
	return Map(fields...), failure
}

var errRanges = errors.New(`"ranges" must be a list of [low, high] pairs of 64-bit integers, with low at most high`)

func fromRanges(j *fastjson.Value) (Value, error) {
	pairs, err := j.Array()
	if err != nil {
		return Value{}, errRanges
	}
	ranges := make([]intset.Range, len(pairs))
	for i, pair := range pairs {
		ends := pair.GetArray()
		if len(ends) != 2 {
			return Value{}, errRanges
		}
		lo, _ := FromJSON(ends[0]) // a failure is no integer
		hi, _ := FromJSON(ends[1])
		if lo.kind != KindInt || hi.kind != KindInt || lo.n > hi.n {
			return Value{}, errRanges
		}
		ranges[i] = intset.Range{Lo: lo.n, Hi: hi.n}
	}
	return Set(intset.FromRanges(ranges)), nil
}

// Number returns the exact value of a decimal number. Equal numbers give equal
// values however they are spelled, so 1.0 and 1e0 are the integer 1.
func Number(text string) (Value, error) {
	const mostDigits = 1000
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return Int(n), nil
	}
	digits := len(text)
	if i := strings.IndexAny(text, "eE"); i >= 0 {
		exponent, _ := strconv.ParseInt(text[i+1:], 10, 32) // saturates, and SetString refuses what is no number
		digits = i + int(min(max(exponent, -exponent), mostDigits))
	}
	if digits > mostDigits {
		return Value{}, fmt.Errorf("a number has more than %d digits", mostDigits)
	}
	var r big.Rat
	if strings.Trim(text, "0123456789+-.eE") != "" {
		return Value{}, fmt.Errorf("%q is not a number", text)
	} else if _, ok := r.SetString(text); !ok {
		return Value{}, fmt.Errorf("%q is not a number", text)
	}
	if r.IsInt() && r.Num().IsInt64() {
		return Int(r.Num().Int64()), nil
	}
	decimals, _ := r.FloatPrec()
	return Literal(r.FloatString(decimals)), nil
}
