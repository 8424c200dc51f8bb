// Package wire holds what a NETCONF client and server must agree on: the two
// framings of RFC 6242, the protocol's namespaces and capabilities, and
// rpc-error.
package wire

// XML namespaces.
const (
	NSBase         = "urn:ietf:params:xml:ns:netconf:base:1.0"                // RFC 6241
	NSYANG         = "urn:ietf:params:xml:ns:yang:1"                          // RFC 7950: action, insert, error-info
	NSMonitoring   = "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"    // RFC 6022
	NSWithDefaults = "urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults" // RFC 6243: the parameter
	NSDefault      = "urn:ietf:params:xml:ns:netconf:default:1.0"             // RFC 6243: the attribute
	NSYANGLibrary  = "urn:ietf:params:xml:ns:yang:ietf-yang-library"          // RFC 7895, RFC 8525
	NSNotification = "urn:ietf:params:xml:ns:netconf:notification:1.0"        // RFC 5277
	NSEvents       = "urn:ietf:params:xml:ns:yang:ietf-netconf-notifications" // RFC 6470
	NSHuawei       = "http://www.huawei.com/netconf/capability/base/1.0"      // get-next, execute-action
)

// Capabilities, without their parameters.
const (
	CapBase10            = "urn:ietf:params:netconf:base:1.0"
	CapBase11            = "urn:ietf:params:netconf:base:1.1"
	CapWritableRunning   = "urn:ietf:params:netconf:capability:writable-running:1.0"
	CapCandidate         = "urn:ietf:params:netconf:capability:candidate:1.0"
	CapConfirmedCommit10 = "urn:ietf:params:netconf:capability:confirmed-commit:1.0"
	CapConfirmedCommit11 = "urn:ietf:params:netconf:capability:confirmed-commit:1.1"
	CapRollbackOnError   = "urn:ietf:params:netconf:capability:rollback-on-error:1.0"
	CapValidate10        = "urn:ietf:params:netconf:capability:validate:1.0"
	CapValidate11        = "urn:ietf:params:netconf:capability:validate:1.1"
	CapStartup           = "urn:ietf:params:netconf:capability:startup:1.0"
	CapXPath             = "urn:ietf:params:netconf:capability:xpath:1.0"
	CapWithDefaults      = "urn:ietf:params:netconf:capability:with-defaults:1.0"
	CapYANGLibrary10     = "urn:ietf:params:netconf:capability:yang-library:1.0"
	CapNotification      = "urn:ietf:params:netconf:capability:notification:1.0"
	CapInterleave        = "urn:ietf:params:netconf:capability:interleave:1.0"

	// CapRollback announces checkpoint, rollback and discard-checkpoint.
	CapRollback = "urn:ietf:params:xml:ns:netconf:base:1.0#rollback"
	// CapNetconfd is how Belay's own server names itself.
	CapNetconfd = "urn:belay:netconfd:1.0"
	// CapHuaweiExchange announces paged replies and get-next.
	CapHuaweiExchange = "http://www.huawei.com/netconf/capability/exchange/1.0"
	// CapHuaweiAction announces execute-action.
	CapHuaweiAction = "http://www.huawei.com/netconf/capability/action/1.0"
)
