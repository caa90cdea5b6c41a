import * as fc from "fast-check";
import assert from "node:assert/strict";
import { childTexts, indentJson, memberText } from "../../lib/common/json_text.ts";
import { fromSats, parseExact, stringifyExact, toSats } from "../../mod.ts";
import { splitWords } from "../cli/split_words.ts";
import { seeded } from "../support/helpers.ts";

const values = fc.jsonValue({ stringUnit: "grapheme" });

Deno.test("JSON as text agrees with the built-in parser and printer", async () => {
  await fc.assert(
    fc.property(values, fc.string(), fc.nat(2), (value, tricky, spaces) => {
      const list = [value, `${tricky}\\"],`];
      assert.equal(stringifyExact(list), JSON.stringify(list));
      assert.deepEqual(
        childTexts(JSON.stringify(list, null, spaces)).map((text) =>
          JSON.stringify(JSON.parse(text))
        ),
        list.map((each) => JSON.stringify(each)),
      );
      assert.equal(
        memberText(JSON.stringify({ a: { result: 1 }, result: list }), "result"),
        JSON.stringify(list),
      );
      assert.equal(
        indentJson(JSON.stringify(list, null, spaces)).replace(/([[{])\n *([\]}])/g, "$1$2"),
        JSON.stringify(list, null, 2),
      );
    }),
    seeded(500),
  );
});

Deno.test("parseExact() picks the type by field, or by size without fields", () => {
  const text = '{"a":1,"b":9223372036854775807,"c":1.05e+21}';
  assert.deepEqual(parseExact(text, ["a"]), { a: 1n, b: 2 ** 63, c: 1.05e21 });
  assert.deepEqual(parseExact(text), { a: 1, b: 2n ** 63n - 1n, c: 1.05e21 });
});

Deno.test("every amount survives the trip through BTC", async () => {
  await fc.assert(
    fc.property(fc.bigInt(0n, 21n * 10n ** 14n), (sats) => {
      const text = `${sats / 10n ** 8n}.${`${sats % 10n ** 8n}`.padStart(8, "0")}`;
      assert.deepEqual([toSats(text), toSats(JSON.parse(text)), toSats(-fromSats(sats))], [
        sats,
        sats,
        -sats,
      ]);
    }),
    seeded(2000),
  );
});

for (const amount of [5.4750000000000005, 0.1 + 0.2, NaN, "1.", "", 21_000_001]) {
  Deno.test(`toSats() refuses ${amount || `"${amount}"`} and names it`, () => {
    assert.throws(() => toSats(amount), ({ message }: Error) => message.includes(`${amount}`));
  });
}

Deno.test("a line of --batch gives back its quoted words and its bare JSON", async () => {
  await fc.assert(
    fc.property(fc.array(fc.string({ unit: "grapheme" })), fc.array(values), (words, json) => {
      const line = [
        ...words.map((word) => `'${word.replaceAll("'", `'\\''`)}'`),
        `x=${JSON.stringify(json, null, 1).replaceAll("\n", "")}`,
      ];
      assert.deepEqual(splitWords(line.join(" ") + " # note"), [...words, line.at(-1)]);
    }),
    seeded(500),
  );
});
