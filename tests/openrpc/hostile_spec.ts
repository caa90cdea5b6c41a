// A spec whose names and prose try to break the generated Rust, or to get into its documentation.

/** It stands in all the prose, and must come out of rustdoc as plain text. */
export const HOSTILE_PROSE = [
  '```\npanic!("doctest");\n```',
  '~~~rust\npanic!("doctest");\n~~~',
  'Indented:\n\n    panic!("doctest");\n\n\tpanic!("doctest");',
  '-     panic!("doctest");\n\n1.     panic!("doctest");\n\n>     panic!("doctest");',
  "[Missing] [`Missing`] [link](https://example.com/a) ![image](https://example.com/b)",
  "[ref]: https://example.com/c\nhttps://example.com/d <https://example.com/e>",
  "<script>alert(1)</script> <b> `a``<i>` \\`<u>\\` `<em>\n` &lt;",
  `\`${"long ".repeat(30)}<img src=x> ~~~\``,
  "# Heading\nUnderlined\n===",
  '*/ /* " \\ \r fn main() {} \0 \u202e \u2066 \u2028 \ufeff \ud800',
].join("\n\n");

// deno-fmt-ignore
const KEYWORDS = [
  "type", "self", "Self", "super", "crate", "fn", "match", "async", "await", "try", "gen", "box",
];

// deno-fmt-ignore
export const HOSTILE_KEYS = [
  ...KEYWORDS, "", "_", "__", "0", "1st", "a-b", "a_b", "aB", "A_B", "a__b", "other", "type_", "é",
  "{}", "{0}", 'quote"', "back\\slash", "line\nbreak", "\u202e", "🙂", "`", "r#type", "constructor",
  '")] pub x: u8, } compile_error!("ran"); //',
];

// deno-fmt-ignore
const METHOD_NAMES = [
  ...KEYWORDS.filter((word) => word !== "match"), "sync", "option", "result", "string", "vec", "ok",
  "some", "none", "default", "clone", "error", "raw", "call", "value", "amount", "fee_rate", "c", "s",
  "serialize", "object", "into", "Send", "sendResult", "echo", "echo_with", "echoOptions", "9",
  'x"); compile_error!("ran"); ("', "\u202e", "`<b>`",
];

const described = (schema: object) => ({ ...schema, description: HOSTILE_PROSE });
const STRING = { type: "string" };
const NUMBER = { type: "number" };

const objectOf = (properties: object, required = Object.keys(properties)) => ({
  type: "object",
  properties,
  required,
  additionalProperties: false,
});
const tupleOf = (items: object[], minItems = items.length) => ({
  type: "array",
  items,
  minItems,
  maxItems: items.length,
});
const listOf = (items: object) => ({ type: "array", items });
const everyKey = (schema: object) => Object.fromEntries(HOSTILE_KEYS.map((key) => [key, schema]));
const param = (name: string, schema: object, required = false) => ({ name, required, schema });
const method = (name: string, params: object[], schema: object, description = "") => ({
  name,
  description,
  params,
  result: { name: "result", schema },
});

/** Shapes that no spec of Core has. */
const ODD_SHAPES = {
  strings: { anyOf: [...HOSTILE_KEYS, "Other"].map((key) => ({ const: key })) },
  literals: { anyOf: [1, -1, 0.5, 2 ** 40, 1e300, true, "1"].map((value) => ({ const: value })) },
  mixed: { anyOf: [STRING, NUMBER, { type: "null" }, listOf(STRING), objectOf({ a: STRING })] },
  tagged: { anyOf: ["Self", "other", '"'].map((tag) => objectOf({ '"': { const: tag } })) },
  merged: { anyOf: [objectOf({ a: STRING }), objectOf({ a: NUMBER, b: STRING })] },
  open: { ...objectOf({ other: STRING }), additionalProperties: NUMBER },
  empty: objectOf({}),
  single: tupleOf([STRING]),
  short: tupleOf([STRING, NUMBER, STRING], 1),
  long: tupleOf(Array(13).fill(STRING)),
  nothing: { not: {} },
  anything: {},
};

const forms = (...conditions: string[]) => ({
  anyOf: conditions.map((condition, at) => ({
    "x-bitcoin-condition": condition,
    ...objectOf({ [`form${at}`]: STRING }),
  })),
});

export const HOSTILE_SPEC = {
  openrpc: "1.3.2",
  info: { title: HOSTILE_PROSE, version: "31.0.0" },
  methods: [
    method("send", [], objectOf(everyKey(STRING)), HOSTILE_PROSE),
    method(
      "match",
      ["self", "options", "params", "object"].map((name) => param(name, STRING, true)),
      { type: "null" },
    ),
    ...METHOD_NAMES.map((name) => method(name, [param("a", STRING)], objectOf({ a: STRING }))),
    method("getprose", [
      { ...param("a", STRING, true), description: HOSTILE_PROSE },
      param("b", { ...STRING, default: HOSTILE_PROSE }),
      param("c", { ...STRING, "x-bitcoin-default-hint": HOSTILE_PROSE }),
    ], described(objectOf({ a: described(STRING), [HOSTILE_PROSE]: objectOf({ a: STRING }) }))),
    method(
      "getrequired",
      HOSTILE_KEYS.slice(0, -1).filter(Boolean).map((key) => param(key, STRING, true)),
      STRING,
    ),
    method("getoptional", [
      param("nested", objectOf(everyKey(STRING), HOSTILE_KEYS.slice(0, 20))),
      param("options", { ...objectOf(everyKey(STRING), []), "x-bitcoin-obj-named-params": true }),
    ], STRING),
    method(
      "getodd",
      Object.entries(ODD_SHAPES).map(([name, schema]) => param(name, schema, true)),
      objectOf(ODD_SHAPES),
    ),
    method("getlevel", [param("verbose", NUMBER)], forms("for verbose = true", "for verbose = 1")),
    method("getflag", [param("on", { type: "boolean" })], forms("for on = 0", "for on = 1")),
    method(
      "getmode",
      [param("a", STRING, true), param("b", objectOf({ mode: STRING }, []))],
      forms('mode "self"', "otherwise"),
    ),
    method("getwrong", [param("mode", { ...NUMBER, default: {} })], forms('mode "a"', "otherwise")),
  ],
};
