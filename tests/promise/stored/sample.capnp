@0xc4d1e5a7b9f30286;

using Json = import "/capnp/compat/json.capnp";

enum Color {
  red @0;
  green @1 $Json.name("GREEN");
}

struct Pair(Key, Value) {
  key @0 :Key;
  value @1 :Value;
}

struct Shape {
  name @0 :Text = "unnamed" $Json.name("title");
  size @1 :UInt64 = 7;
  color @2 :Color;
  points @3 :List(Int16);
  digest @4 :Data $Json.hex;
  label @5 :Pair(Text, Text);
  extra @6 :AnyPointer;
  inner @7 :Shape;
  outline :union $Json.flatten(prefix = "outline.") $Json.discriminator(name = "kind", valueName = "value") {
    none @8 :Void;
    radius @9 :Float64;
  }
}

const origin :Shape = (name = "origin", points = [0, 0]);

interface Counter {
  next @0 () -> (value :UInt32);
}

interface Factory extends(Counter) {
  make @0 (start :UInt32) -> (counter :Counter);
  ask @1 (counter :Counter) -> (value :UInt32);
  keep @2 (shape :Shape, counters :List(Counter), other :Capability) -> ();
}
