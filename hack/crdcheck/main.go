// Command crdcheck judges CRD files as the API server of the Kubernetes version in this module's
// go.mod does when they are created. That is the oldest version that the chart claims: older
// servers know fewer CEL functions, and estimate the cost of a rule higher.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"k8s.io/apiextensions-apiserver/pkg/apis/apiextensions"
	v1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/validation"
	"sigs.k8s.io/yaml"
)

func main() {
	code := 0
	for _, path := range os.Args[1:] {
		if err := check(path); err != nil {
			fmt.Fprintf(os.Stderr, "%s: %v\n", path, err)
			code = 1
		}
	}
	os.Exit(code)
}

func check(path string) error {
	content, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	var written v1.CustomResourceDefinition
	if err := yaml.UnmarshalStrict(content, &written); err != nil {
		return err
	}
	v1.SetObjectDefaults_CustomResourceDefinition(&written)
	var crd apiextensions.CustomResourceDefinition
	if err := v1.Convert_v1_CustomResourceDefinition_To_apiextensions_CustomResourceDefinition(&written, &crd, nil); err != nil {
		return err
	}
	var refusals []error
	for _, refusal := range validation.ValidateCustomResourceDefinition(context.Background(), &crd) {
		refusals = append(refusals, fmt.Errorf("%s: %s", refusal.Field, refusal.Detail))
	}
	return errors.Join(refusals...)
}
