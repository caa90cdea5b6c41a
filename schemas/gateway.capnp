# What a grant of `btc gateway` restores to. Unlike the other schemas here, it is not Core's.
@0xb7c0a11ce5c4e010;

interface Gateway @0xd3a1f0c27b5e9a41 {
  describe @0 () -> (grant :GrantInfo, failure :Failure);

  execute @1 (request :Text, wallet :Text, hasWallet :Bool)
      -> (reply :Text, failure :Failure);
  # Runs a JSON-RPC request, single or batch, in which each call has an id. `wallet` is the wallet
  # that the caller means. A wallet method is refused if that is not the wallet of the grant.

  openInit @2 ()
      -> (init :Capability,
          hasMining :Bool,
          hasSubmitBlock :Bool,
          hasGetTransactions :Bool,
          failure :Failure);
  # Gives an Init of the gateway's own, with Echo and Mining in the layout of Core 32. The flags
  # say what the node behind it has. The text of an exception from Mining starts with the name of a
  # FailureKind, then " (not sent)" if the node has not seen the call, and then a colon.
}

struct GrantInfo {
  name @0 :Text;
  roles @1 :List(Text);
  wallet @2 :Text;
  hasWallet @3 :Bool;
  expires @4 :Text;
  # A time in ISO 8601, or empty for never.
}

struct Failure {
  # Why a request as a whole has no reply. A null pointer in its place means success.

  kind @0 :FailureKind;
  message @1 :Text;
  sent @2 :Bool = true;
  # Whether the node may have run the request, or a part of it.
  code @3 :Int32;
  # The JSON-RPC code, for the kind `rpc`.
  status @4 :UInt16;
  # The HTTP status that the gateway got from its node, or 0.
  retryAfter @5 :UInt32;
  # The milliseconds after which it is worth trying again, or 0.
}

enum FailureKind {
  failed @0;
  rpc @1;
  forbidden @2;
  revoked @3;
  busy @4;
  invalid @5;
  tooLarge @6;
  unsupported @7;
  unavailable @8;
  timeout @9;
  protocol @10;
}
