import * as fc from "fast-check";
import assert from "node:assert/strict";
import { encodeHex } from "../../mod.ts";
import { ScriptSet } from "../../lib/bitcoin/script_set.ts";
import { seeded } from "../support/helpers.ts";

Deno.test("a ScriptSet keeps its scripts and their ids, wherever room is reserved", () => {
  const step = fc.oneof(fc.uint8Array({ maxLength: 80, size: "max" }), fc.nat(40));
  fc.assert(
    fc.property(fc.array(step, { maxLength: 200, size: "max" }), (steps) => {
      const set = new ScriptSet();
      const expected = new Set<string>();
      for (const each of steps) {
        if (typeof each === "number") set.reserve(each);
        else {
          expected.add(encodeHex(each));
          assert.equal(set.add(each), [...expected].indexOf(encodeHex(each)));
        }
      }
      assert.equal(set.size, expected.size);
      for (const [id, script] of [...expected].entries()) {
        assert.equal(encodeHex(set.at(id)), script);
        assert.equal(set.indexOf(set.at(id)), id);
      }
    }),
    seeded(50),
  );
});
