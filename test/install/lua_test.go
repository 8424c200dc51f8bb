package install

import (
	"testing"

	lua "github.com/yuin/gopher-lua"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/yaml"

	"github.com/belay-netconf/belay/internal/lab/checkout"
)

// argo runs the scripts of config/argocd as Argo CD runs those in argocd-cm.
type argo struct {
	t    *testing.T
	data map[string]string
}

var argoPatch = checkout.Path("config", "argocd", "argocd-cm.yaml")

func newArgo(t *testing.T) argo {
	t.Helper()
	var patch struct{ Data map[string]string }
	check(t, yaml.UnmarshalStrict([]byte(readFile(t, argoPatch)), &patch))
	return argo{t, patch.Data}
}

func (a argo) customization(kind string, object *unstructured.Unstructured) string {
	gvk := object.GroupVersionKind()
	key := "resource.customizations." + kind + "." + gvk.Group + "_" + gvk.Kind
	if a.data[key] == "" {
		a.t.Fatalf("%s lacks %s", argoPatch, key)
	}
	return a.data[key]
}

func (a argo) health(object *unstructured.Unstructured) (status, message string) {
	result := a.eval(a.customization("health", object), object)
	return result.RawGetString("status").String(), result.RawGetString("message").String()
}

type argoActions struct {
	Discovery   string `json:"discovery.lua"`
	Definitions []struct {
		Name   string `json:"name"`
		Script string `json:"action.lua"`
	} `json:"definitions"`
}

// offered returns the scripts of the actions that Argo CD would enable for the object, by name.
func (a argo) offered(object *unstructured.Unstructured) map[string]string {
	var actions argoActions
	check(a.t, yaml.UnmarshalStrict([]byte(a.customization("actions", object)), &actions))
	discovered := a.eval(actions.Discovery, object)
	scripts := map[string]string{}
	for _, action := range actions.Definitions {
		entry, ok := discovered.RawGetString(action.Name).(*lua.LTable)
		if !ok {
			a.t.Fatalf("discovery.lua does not mention %s", action.Name)
		}
		if entry.RawGetString("disabled") != lua.LTrue {
			scripts[action.Name] = action.Script
		}
	}
	return scripts
}

// act returns the object with the annotations that the action's script gives it.
func (a argo) act(script string, object *unstructured.Unstructured) *unstructured.Unstructured {
	metadata := a.eval(script, object).RawGetString("metadata").(*lua.LTable)
	annotations := map[string]string{}
	metadata.RawGetString("annotations").(*lua.LTable).ForEach(func(key, value lua.LValue) {
		annotations[key.String()] = string(value.(lua.LString))
	})
	changed := object.DeepCopy()
	changed.SetAnnotations(annotations)
	return changed
}

// eval opens the libraries that Argo CD opens by default, except its cut-down os, which the
// scripts do without.
func (a argo) eval(script string, object *unstructured.Unstructured) *lua.LTable {
	vm := lua.NewState(lua.Options{SkipOpenLibs: true})
	defer vm.Close()
	for _, open := range []lua.LGFunction{lua.OpenPackage, lua.OpenBase, lua.OpenTable} {
		open(vm)
	}
	vm.SetGlobal("obj", toLua(vm, object.Object))
	check(a.t, vm.DoString(script))
	result, ok := vm.Get(-1).(*lua.LTable)
	if !ok {
		a.t.Fatalf("this script returned %v, not a table:\n%s", vm.Get(-1), script)
	}
	return result
}

func toLua(vm *lua.LState, value any) lua.LValue {
	switch v := value.(type) {
	case string:
		return lua.LString(v)
	case bool:
		return lua.LBool(v)
	case int64:
		return lua.LNumber(v)
	case float64:
		return lua.LNumber(v)
	case []any:
		table := vm.NewTable()
		for _, item := range v {
			table.Append(toLua(vm, item))
		}
		return table
	case map[string]any:
		table := vm.NewTable()
		for key, item := range v {
			table.RawSetString(key, toLua(vm, item))
		}
		return table
	default:
		return lua.LNil
	}
}
