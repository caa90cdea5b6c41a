# JSON-RPC over the socket, from Core 31.99.
@0xb7c0a11ce5c4e004;

using import "proxy.capnp".Context;

interface Rpc @0xacb1d37f0a713129 {
  executeRpc @0 (context :Context, request :Text, uri :Text, user :Text) -> (result :Text);
}
