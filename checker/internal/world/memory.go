package world

import "reflect"

// checkMemory is called after a long calm with nothing undecided. A core may then hold only what grows
// with the committee, whatever the faulty did before.
func (w *World) checkMemory(n *node) {
	size := len(w.nodes)
	limit := 2048 + 640*size + 32*size*size
	if held := bytesBehind(reflect.ValueOf(n.core), map[uintptr]bool{}); held > limit {
		w.violate(BoundedCost, "", "%s still holds %d bytes long after the faulty have stopped, where %d would do",
			n.name, held, limit)
	}
}

// bytesBehind measures what a value points at, without asking the core. It leaves
// out the core's tables, which are caches of a fixed size, and its settings.
func bytesBehind(v reflect.Value, seen map[uintptr]bool) (bytes int) {
	whole := func(v reflect.Value) int { return int(v.Type().Size()) + bytesBehind(v, seen) }
	switch v.Kind() {
	case reflect.String:
		return v.Len()
	case reflect.Interface:
		return bytesBehind(v.Elem(), seen)
	case reflect.Pointer:
		if v.IsNil() || seen[v.Pointer()] || v.Type().Elem().Name() == "tables" {
			return 0
		}
		seen[v.Pointer()] = true
		return whole(v.Elem())
	case reflect.Slice:
		for at := range v.Len() {
			bytes += whole(v.Index(at))
		}
	case reflect.Map:
		for key, value := range v.Seq2() {
			bytes += whole(key) + whole(value)
		}
	case reflect.Struct:
		for at := 0; at < v.NumField() && v.Type().Name() != "Config"; at++ {
			bytes += bytesBehind(v.Field(at), seen)
		}
	}
	return bytes
}
