// Command apiref prints the API reference as Markdown, from the CRD files that it is given. They come
// from the comments and markers in api/, so that is where to change the text. "make generate" runs it.
package main

import (
	"fmt"
	"os"
	"strings"

	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"sigs.k8s.io/yaml"
)

const introduction = `<!-- Written by "make generate" from the comments in api/v1alpha1. Edit those, not this page. -->

# API reference

Every field of [Device](#device), [DeviceConfig](#deviceconfig) and [ConfigRollout](#configrollout). ` +
	"`kubectl explain`" + ` shows the
same text. All three kinds are namespaced, and a reference names an object in the same namespace.
`

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "apiref:", err)
		os.Exit(1)
	}
}

func run(files []string) error {
	var p page
	var text strings.Builder
	for _, file := range files {
		content, err := os.ReadFile(file)
		if err != nil {
			return err
		}
		var crd apiextensionsv1.CustomResourceDefinition
		if err := yaml.UnmarshalStrict(content, &crd); err != nil {
			return fmt.Errorf("%s: %w", file, err)
		}
		if len(crd.Spec.Versions) != 1 || crd.Spec.Versions[0].Schema == nil {
			return fmt.Errorf("%s is not a CRD with one version and its schema", file)
		}
		text.WriteString(p.kind(crd.Spec))
	}
	_, err := fmt.Print(introduction, text.String())
	return err
}
