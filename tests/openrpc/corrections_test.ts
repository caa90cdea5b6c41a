import { Ajv } from "ajv";
import assert from "node:assert/strict";
import type { Method } from "../../lib/openrpc/model.ts";
import { readDocument } from "../../lib/openrpc/read/document.ts";
import { listMethods, readHelp } from "../../lib/openrpc/read/help.ts";
import { applyCorrections, CORRECTIONS } from "../../lib/openrpc/refine/corrections.ts";
import { fillElisions } from "../../lib/openrpc/refine/elisions.ts";
import { writeDocument } from "../../lib/openrpc/write.ts";
import { exportSpec } from "../../mod.ts";
import { failure } from "../support/helpers.ts";
import { testWith } from "../support/needs.ts";
import { HTTP_NODES, testOnNodes } from "../support/nodes.ts";
import { recording } from "./support.ts";
import { tour, TOUR_FLAGS } from "./tour.ts";

const write = (methods: Method[]) =>
  writeDocument({ title: "", version: "", methods }, false).methods;

function uncorrected(): Method[][] {
  const fromHelp = ["v29", "v32", "knots"].map((name) => {
    const { index, conversions, help } = recording(`${name}.help.json`);
    return readHelp(
      listMethods(index, conversions),
      new Map(Object.entries(help)),
      conversions,
      () => {},
    );
  });
  return [
    ...fromHelp,
    ...["v32.getopenrpcinfo.json", "patched-export.openrpc.json"].map((name) =>
      readDocument(recording(name), name).methods
    ),
  ];
}

const withoutProse = (method: Method) =>
  JSON.stringify(method, (key, value) => key === "description" ? undefined : value);

testWith("shared", "each place in the table of corrections is wrong in some node's docs", () => {
  const sources = uncorrected();
  for (const correction of CORRECTIONS) {
    for (const place of correction.places) {
      const changes = sources.some((all) => {
        const method = structuredClone(all.find(({ name }) => name === place.method));
        if (!method) return false;
        const before = withoutProse(method);
        applyCorrections(new Map([[method.name, method]]), [{ ...correction, places: [place] }]);
        return withoutProse(method) !== before;
      });
      assert.ok(changes, `${JSON.stringify(place)} needs no correction`);
    }
  }
});

testWith("shared", "every elision of every recorded spec is filled", () => {
  for (const methods of uncorrected()) {
    const byName = new Map(methods.map((method) => [method.name, method]));
    applyCorrections(byName);
    fillElisions(byName, assert.fail);
    assert.match(JSON.stringify(write([byName.get("decodepsbt")!])), /"txinwitness"/);
  }
});

testOnNodes(
  HTTP_NODES,
  "the node does what the corrections say, and its replies fit the exported schemas",
  async (regtest) => {
    // deno-lint-ignore no-explicit-any
    const methods = new Map<string, any>(
      (await exportSpec(regtest.client, { docs: false })).methods.map((
        each,
      ) => [each.name as string, each]),
    );
    const replies = await tour(regtest, (name) => methods.has(name));
    const ajv = new Ajv({ strict: false, validateFormats: false });
    for (const { method, result } of replies) {
      assert.ok(
        ajv.validate(methods.get(method).result.schema, result),
        `${method}: ${ajv.errorsText()}`,
      );
    }
    // deno-lint-ignore no-explicit-any
    const last = (name: string, when = (_params: any[]) => true): any =>
      replies.findLast(({ method, params }) => method === name && when(params))!.result;
    const [coinbase] = last("getblock", (params) => params[1] === 3).tx;
    assert.deepEqual([coinbase.fee, coinbase.vin[0].prevout], [undefined, undefined]);
    assert.equal(typeof last("getblock", (params) => params[1] === false), "string");
    assert.equal(last("getwalletinfo").scanning, false);
    assert.equal(last("getaddressinfo").embedded.embedded.isscript, false);
    assert.ok(last("listaddressgroupings").flat().some((entry: unknown[]) => entry.length === 2));
    assert.equal(last("getdescriptoractivity").activity[0].type, "receive");
    assert.deepEqual(last("echojson"), [[1], { a: null }]);
    const wallet = regtest.client.wallet("main");
    assert.deepEqual(await wallet.call("getindexinfo", ["none"]), {});
    assert.deepEqual(await wallet.call("echo", [{}]), [{}]);
    for (
      const [method, params] of [["generate", []], ["simulaterawtransaction", []], [
        "getorphantxs",
        [true],
      ], ["stop", ["soon"]]] as const
    ) {
      assert.equal((await failure(wallet.call(method, params))).name, "RpcError", method);
    }
  },
  { args: TOUR_FLAGS },
);
