package settings

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// decode fills target from node. It walks the tree itself because the library's errors name Go
// types instead of keys, and because later checks need each key's line.
func (r *report) decode(key string, node *yaml.Node, target reflect.Value) {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	if target.Kind() == reflect.Pointer {
		target.Set(reflect.New(target.Type().Elem()))
		target = target.Elem()
	}
	if custom, ok := target.Addr().Interface().(yaml.Unmarshaler); ok {
		if err := custom.UnmarshalYAML(node); err != nil {
			r.refuse(key, "%v", err)
		}
		return
	}
	switch target.Kind() {
	case reflect.Struct:
		r.decodeSection(key, node, target)
	case reflect.Slice:
		r.decodeList(key, node, target)
	default:
		r.decodeScalar(key, node, target)
	}
}

func (r *report) decodeSection(section string, node *yaml.Node, target reflect.Value) {
	names, fields := keysOf(target)
	if node.Kind != yaml.MappingNode {
		r.refuse(section, "%s is not allowed: it must be a section with the keys %s", describe(node), strings.Join(names, ", "))
		return
	}
	seen := map[string]int{}
	for pair := range slices.Chunk(node.Content, 2) {
		name, line, value := pair[0].Value, pair[0].Line, pair[1]
		key := strings.TrimPrefix(section+"."+name, ".")
		field, known := fields[name]
		switch {
		case !known:
			r.refuseAt(line, key, "unknown key%s: the keys here are %s", hint(key, name, names), strings.Join(names, ", "))
		case seen[name] != 0:
			r.refuseAt(line, key, "given twice: it is on line %d too", seen[name])
		case value.ShortTag() == "!!null" && isSection(field.Type()):
			// A section whose keys are all commented out.
		default:
			seen[name], r.lines[key] = line, line
			r.decode(key, value, field)
		}
	}
}

func (r *report) decodeList(key string, node *yaml.Node, target reflect.Value) {
	if node.Kind != yaml.SequenceNode {
		r.refuse(key, "%s is not allowed: it must be a list in square brackets, even of one item", describe(node))
		return
	}
	target.Set(reflect.MakeSlice(target.Type(), len(node.Content), len(node.Content)))
	for i, item := range node.Content {
		if isSection(target.Type().Elem()) {
			r.lines[itemKey(key, i)] = item.Line
			r.decode(itemKey(key, i), item, target.Index(i))
		} else {
			r.decode(key, item, target.Index(i))
		}
	}
}

func (r *report) decodeScalar(key string, node *yaml.Node, target reflect.Value) {
	ok := node.Kind == yaml.ScalarNode && node.ShortTag() != "!!null"
	number, isNumber := parseNumber(node.Value)
	var want string
	switch {
	case target.Kind() == reflect.Bool:
		want, ok = "true or false", ok && node.Decode(target.Addr().Interface()) == nil
	case target.Kind() == reflect.String:
		want, ok = "text", ok && node.Decode(target.Addr().Interface()) == nil
	case target.CanFloat():
		want, ok = "a number, with a decimal point and no unit", ok && isNumber
		target.SetFloat(number)
	default:
		want, ok = "a whole number", ok && isNumber && number == math.Trunc(number) && math.Abs(number) <= math.MaxInt32
		target.SetInt(int64(number))
	}
	if !ok {
		r.refuse(key, "%s is not allowed: it must be %s", describe(node), want)
	}
}

// parseNumber reads decimals only. The library would take a bearing of 045 for octal, and so for 37.
func parseNumber(s string) (number float64, ok bool) {
	number, err := strconv.ParseFloat(strings.Replace(strings.ReplaceAll(s, "_", ""), "−", "-", 1), 64)
	return number, err == nil && !math.IsNaN(number) && !math.IsInf(number, 0)
}

// keysOf lists a section's keys in the order of its fields, with those of inlined structs.
func keysOf(section reflect.Value) (names []string, fields map[string]reflect.Value) {
	fields = map[string]reflect.Value{}
	for field, value := range section.Fields() {
		name, option, _ := strings.Cut(field.Tag.Get("yaml"), ",")
		switch {
		case option == "inline":
			innerNames, inner := keysOf(value)
			for _, name := range innerNames {
				names, fields[name] = append(names, name), inner[name]
			}
		case name != "" && name != "-":
			names, fields[name] = append(names, name), value
		}
	}
	return names, fields
}

func isSection(t reflect.Type) bool {
	return t.Kind() == reflect.Struct || t.Kind() == reflect.Pointer && t.Elem().Kind() == reflect.Struct
}

func describe(node *yaml.Node) string {
	switch {
	case node.Kind == yaml.MappingNode:
		return "a section"
	case node.Kind == yaml.SequenceNode:
		return "a list"
	case node.ShortTag() == "!!null":
		return "an empty value"
	case strings.Contains(node.Value, "@"):
		return "this text" // it may be an address with a password
	}
	return fmt.Sprintf("%.60q", node.Value)
}

// hint guesses what an unknown key was meant to be.
func hint(key, name string, names []string) string {
	if key == "mqtt.password" || key == "web.token" {
		return fmt.Sprintf(" (secrets stay out of this file: use %s_file or %s_env)", name, name)
	}
	name = strings.ToLower(name)
	for _, known := range names {
		if strings.HasPrefix(known, name+"_") || len(name) > 2 && len(name) < 40 && editDistance(name, known) <= 1+len(known)/8 {
			return fmt.Sprintf(" (did you mean %s?)", known)
		}
	}
	return ""
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
