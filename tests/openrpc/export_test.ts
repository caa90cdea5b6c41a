import metaSchema from "@open-rpc/meta-schema";
import { Ajv } from "ajv";
import * as fc from "fast-check";
import assert from "node:assert/strict";
import { diffSpecs } from "../../lib/openrpc/diff.ts";
import { methodStem } from "../../lib/openrpc/names.ts";
import { readHelpPage } from "../../lib/openrpc/read/help_page.ts";
import { emitClient } from "../../lib/openrpc/typescript/client.ts";
import { writeDocument } from "../../lib/openrpc/write.ts";
import { exportSpec, SpecError } from "../../mod.ts";
import { seeded } from "../support/helpers.ts";
import { sharedPath, testWith } from "../support/needs.ts";
import { recordedSpec, recording, SHIPPED, specPath, toModel } from "./support.ts";

const withoutComments = (files: Record<string, string>) =>
  Object.values(files).join("").replace(/ *\/\*\*[^]*?\*\/\n/g, "");

for (const name of ["v29", "v30", "v31", "v32", "knots"]) {
  testWith("shared", `without docs, the client of ${name} differs in comments only`, async () => {
    const [full, bare] = [await recordedSpec(name), await recordedSpec(name, false)];
    assert.ok(!JSON.stringify(bare).includes('"description":"'));
    const [one, other] = [full, bare].map((document) =>
      emitClient(toModel(document), "31", () => {})
    );
    assert.ok(withoutComments(one) === withoutComments(other));
    assert.match(one["types.ts"], /The number of confirmations, or -1/);
    // Reading and refining an export again changes nothing.
    assert.deepEqual(writeDocument(toModel(full), true), full);
  });
}

testWith("shared", "the help of 31.99 and its getopenrpcinfo agree on every method", async () => {
  const [help, native] = [
    toModel(await recordedSpec("v32")),
    toModel(recording("v32.getopenrpcinfo.json")),
  ];
  assert.equal(help.methods.length, 175);
  assert.deepEqual(diffSpecs(help, native), []);
});

Deno.test("exportSpec() refuses a misspelt option before it calls the node", async () => {
  const calls: string[] = [];
  const node = { call: (method: string) => Promise.resolve(calls.push(method)) };
  for (const [given, meant] of [["doc", "docs"], ["from_help", "fromHelp"]]) {
    await assert.rejects(exportSpec(node, { [given]: true }), {
      name: "ConfigError",
      message: `Unknown option "${given}": did you mean ${meant}?`,
    });
  }
  assert.deepEqual(calls, []);

  // An option of another function is ignored, so the export goes on to ask this node.
  await assert.rejects(exportSpec(node, { wallet: "hot" } as object), /node's version/);
  assert.deepEqual(calls, ["getnetworkinfo"]);
});

testWith("permissions", "every shipped spec is valid OpenRPC", () => {
  const { openrpcDocument } = metaSchema as unknown as { openrpcDocument: object };
  // The meta-schema points at an online copy of JSON Schema draft 7, which ajv has built in.
  const text = JSON.stringify(openrpcDocument)
    .replace(/"\$schema":"[^"]*",/, "")
    .replace(/\{"\$ref":"https:[^"]*\$ref"\}/g, '{"type":"string"}')
    .replace(/"\$ref":"https:[^"]*"/g, '"$ref":"http://json-schema.org/draft-07/schema"');
  const validate = new Ajv({ strict: false, validateFormats: false }).compile(JSON.parse(text));
  for (const client of Object.keys(SHIPPED) as (keyof typeof SHIPPED)[]) {
    const document = JSON.parse(Deno.readTextFileSync(specPath(client)));
    assert.ok(validate(structuredClone(document)), JSON.stringify(validate.errors));
    document.methods[3].result.schema = { type: "text" };
    assert.ok(!validate(document));
  }
});

testWith("shared", "every method's name is split as the reference has it", () => {
  for (
    const row of Deno.readTextFileSync(sharedPath("reference/method-names.tsv")).trim().split("\n")
      .slice(1)
  ) {
    const [name, expected] = row.split("\t");
    assert.equal(methodStem(name, assert.fail), expected);
  }
});

Deno.test("an unknown word gives a warning and a usable name", () => {
  const warnings: string[] = [];
  assert.equal(methodStem("getquuxinfo", (text) => warnings.push(text)), "GetQuuxInfo");
  assert.deepEqual(warnings, [
    'The name getquuxinfo has the unknown word "quux": using GetQuuxInfo',
  ]);
});

testWith(
  "shared",
  "a help page with lines cut out or swapped is read, or refused by name",
  async () => {
    const pages = Object.entries<string>(recording("v31.help.json").help);
    await fc.assert(
      fc.property(
        fc.constantFrom(...pages),
        fc.array(fc.tuple(fc.nat(), fc.nat(), fc.nat(40)), { maxLength: 4 }),
        ([name, page], edits) => {
          const lines = page.split("\n");
          for (const [to, from, keep] of edits) {
            lines[to % lines.length] = lines[from % lines.length].slice(0, keep * 4);
          }
          try {
            assert.ok(readHelpPage(name, "", lines.join("\n")).variants.length > 0);
          } catch (error) {
            assert.ok(error instanceof SpecError && error.message.includes(name), `${error}`);
          }
        },
      ),
      seeded(1000),
    );
  },
);
