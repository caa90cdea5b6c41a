# The same on every node.
@0xb7c0a11ce5c4e003;

using import "proxy.capnp".Context;

interface Echo @0xd36b89640dc94399 {
  destroy @0 (context :Context);
  echo @1 (context :Context, echo :Text) -> (result :Text);
}
