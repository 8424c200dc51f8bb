package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// Health says how a change is judged while the device's timer runs. Every round
// also logs in to the device afresh, whatever checks are listed.
type Health struct {
	// InitialDelay is the wait between the commit and the first round.
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=20
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,3})?(ms|s|m|h))+$`
	// +kubebuilder:default="0s"
	// +optional
	InitialDelay *metav1.Duration `json:"initialDelay,omitempty"`

	// Period is the time from the start of one round to the start of the next.
	// The default is 5s.
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=20
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,3})?(ms|s|m|h))+$`
	// +kubebuilder:validation:XValidation:rule="duration(self) >= duration('100ms')",message="must be a duration of at least 100ms, such as 5s or 1m"
	// +kubebuilder:default="5s"
	// +optional
	Period *metav1.Duration `json:"period,omitempty"`

	// SuccessThreshold is how many passing rounds in a row confirm the change.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=10000
	// +kubebuilder:default=3
	// +optional
	SuccessThreshold int32 `json:"successThreshold,omitempty"`

	// FailureThreshold is how many failing rounds in a row cancel the change.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=10000
	// +kubebuilder:default=3
	// +optional
	FailureThreshold int32 `json:"failureThreshold,omitempty"`

	// AlreadyFailing says what becomes of a check that fails before the change.
	// With Block, the default, it must pass afterwards like any other. With Ignore
	// it does not count, so that a broken network can be repaired. The fresh login
	// is never ignored.
	// +optional
	AlreadyFailing AlreadyFailingPolicy `json:"alreadyFailing,omitempty"`

	// Checks must all pass for a round to pass. They also run once before the
	// change, so that a message can say whether one was already failing.
	// +listType=map
	// +listMapKey=name
	// +kubebuilder:validation:MaxItems=32
	// +optional
	Checks []Check `json:"checks,omitempty"`
}

// AlreadyFailingPolicy says whether a check that fails before a change counts after it.
// +kubebuilder:validation:Enum=Block;Ignore
type AlreadyFailingPolicy string

// The policies for checks that are already failing.
const (
	AlreadyFailingBlock  AlreadyFailingPolicy = "Block"
	AlreadyFailingIgnore AlreadyFailingPolicy = "Ignore"
)

// Baseline is how a check's result must relate to that from before the change.
// +kubebuilder:validation:Enum=Same;NotLower;NotHigher
type Baseline string

// The baselines.
const (
	BaselineSame      Baseline = "Same"
	BaselineNotLower  Baseline = "NotLower"
	BaselineNotHigher Baseline = "NotHigher"
)

// Check is one test of the network's health. No data, an error or a timeout is
// never a pass. In its addresses, URLs, expressions and XML, ${name} stands for
// a value.
// +kubebuilder:validation:XValidation:rule="(has(self.tcp)?1:0) + (has(self.http)?1:0) + (has(self.icmp)?1:0) + (has(self.prometheus)?1:0) + (has(self.netconf)?1:0) == 1",message="set exactly one of tcp, http, icmp, prometheus and netconf"
type Check struct {
	// Name identifies the check in status and events.
	// +kubebuilder:validation:MaxLength=63
	// +kubebuilder:validation:Pattern=`^[A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?$`
	// +kubebuilder:validation:XValidation:rule="self != 'login'",message="'login' is the name of the built-in check"
	Name string `json:"name"`

	// Timeout bounds one run of the check. The default is 5s.
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=20
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,3})?(ms|s|m|h))+$`
	// +optional
	Timeout *metav1.Duration `json:"timeout,omitempty"`

	// TCP passes when a connection from the operator is accepted.
	// +optional
	TCP *TCPCheck `json:"tcp,omitempty"`

	// HTTP passes when a GET from the operator has the expected answer.
	// +optional
	HTTP *HTTPCheck `json:"http,omitempty"`

	// ICMP passes when an echo request from the operator is answered.
	// +optional
	ICMP *ICMPCheck `json:"icmp,omitempty"`

	// Prometheus passes when every series of a query meets a threshold or a baseline.
	// +optional
	Prometheus *PrometheusCheck `json:"prometheus,omitempty"`

	// NETCONF passes when an XPath expression over the device's state is true.
	// +optional
	NETCONF *NETCONFCheck `json:"netconf,omitempty"`
}

// TCPCheck opens a connection.
type TCPCheck struct {
	// Address is host:port, with an IPv6 address in brackets.
	// +kubebuilder:validation:MaxLength=300
	// +kubebuilder:validation:Pattern=`^(\S+:[0-9]{1,5}|\S*\$\{[A-Za-z0-9_.-]+\})$`
	Address string `json:"address"`
}

// Endpoint is an HTTP server and what is needed to talk to it.
type Endpoint struct {
	// URL starts with http:// or https://.
	// +kubebuilder:validation:MaxLength=2048
	// +kubebuilder:validation:Pattern=`^https?://\S+$`
	URL string `json:"url"`

	// CA holds PEM certificates to trust instead of the system's.
	// +optional
	CA *KeySource `json:"ca,omitempty"`

	// HeadersRef names a Secret whose keys and values are sent as request headers.
	// +optional
	HeadersRef *Reference `json:"headersRef,omitempty"`
}

// HTTPCheck sends a GET.
type HTTPCheck struct {
	Endpoint `json:",inline"`

	// Status is the expected status code. By default any 2xx passes.
	// +kubebuilder:validation:Minimum=100
	// +kubebuilder:validation:Maximum=599
	// +optional
	Status int32 `json:"status,omitempty"`

	// Body is text that the response must contain.
	// +kubebuilder:validation:MaxLength=4096
	// +optional
	Body string `json:"body,omitempty"`
}

// ICMPCheck sends an echo request.
type ICMPCheck struct {
	// Host is a name or an IP address.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=253
	Host string `json:"host"`
}

// PrometheusCheck runs an instant query. No series, or NaN, is not a pass.
// +kubebuilder:validation:XValidation:rule="has(self.threshold) || has(self.baseline)",message="set a threshold, a baseline or both"
type PrometheusCheck struct {
	Endpoint `json:",inline"`

	// Query is a PromQL expression that gives a scalar or an instant vector.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=8192
	Query string `json:"query"`

	// Threshold is a comparison and a number that every value must meet, such as
	// "< 0.01" or "== 1". The comparisons are <, <=, >, >=, == and !=.
	// +kubebuilder:validation:MaxLength=40
	// +kubebuilder:validation:Pattern=`^(<=?|>=?|==|!=) *-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?$`
	// +optional
	Threshold string `json:"threshold,omitempty"`

	// Baseline compares each series with itself from before the change. One that
	// has gone fails.
	// +optional
	Baseline Baseline `json:"baseline,omitempty"`
}

// NETCONFCheck reads the device with <get>, or with an rpc. Belay evaluates the
// expression itself, so the device needs no XPath support and Belay needs no YANG.
// +kubebuilder:validation:XValidation:rule="!has(self.rpc) || !has(self.filter)",message="a filter is for <get>: set filter or rpc, not both"
type NETCONFCheck struct {
	// XPath is an XPath 1.0 expression, such as
	// /interfaces/interface[name='eth0']/oper-status = 'up'.
	// A name without a prefix matches any namespace.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=8192
	XPath string `json:"xpath"`

	// Namespaces maps the prefixes in the expression to namespace URIs.
	// +kubebuilder:validation:MaxProperties=32
	// +optional
	Namespaces map[string]string `json:"namespaces,omitempty"`

	// Filter is a subtree filter, as XML, that limits what is read.
	// +kubebuilder:validation:MaxLength=16384
	// +optional
	Filter string `json:"filter,omitempty"`

	// RPC is an operational request, as XML, to send in place of <get>. Its name
	// must start with get-, or be in the operator's --allowed-check-rpcs.
	// +kubebuilder:validation:MaxLength=16384
	// +optional
	RPC string `json:"rpc,omitempty"`

	// Baseline compares the value of the expression, such as a count or a node
	// set, with that from before the change.
	// +optional
	Baseline Baseline `json:"baseline,omitempty"`
}

// CheckStatus is the last result of one check.
type CheckStatus struct {
	// Name of the check. The built-in fresh login is called "login".
	Name string `json:"name"`

	// Passed is whether its last run passed.
	Passed bool `json:"passed"`

	// Ignored marks a failure that does not count, because the check failed before
	// the change and health.alreadyFailing is Ignore.
	// +optional
	Ignored bool `json:"ignored,omitempty"`

	// NoData marks a pass on a reply that lacks one of the check's names altogether,
	// which may be misspelt.
	// +optional
	NoData bool `json:"noData,omitempty"`

	// Message says what the check saw.
	// +optional
	Message string `json:"message,omitempty"`
}
