# The first capability of every socket. What an ordinal makes depends on the node, so results are
# untyped: a client asks each what it is.
@0xb7c0a11ce5c4e002;

using import "proxy.capnp".Context;
using import "proxy.capnp".ThreadMap;

interface Init @0x8838c700ba5cba65 {
  construct @0 (threadMap :ThreadMap) -> (threadMap :ThreadMap);
  makeEcho @1 (context :Context) -> (result :Capability);
  makeMiningOld2 @2 (context :Context) -> (result :Capability);
  # The Mining of 30.x. Later nodes fail, and write that to their log.
  makeMining @3 (context :Context) -> (result :Capability);
  makeRpc @4 (context :Context) -> (result :Capability);
  # On the Chain branch of February 2026, this makes the Chain.
  makeChain @5 (context :Context) -> (result :Capability);
}
