import assert from "node:assert/strict";
import { repoPath } from "../support/needs.ts";
import { testOnNodes } from "../support/nodes.ts";
import { deno } from "./project.ts";

const SPAN_STATUS_ERROR = 2;

testOnNodes(
  ["knots"],
  "the telemetry example records each call, and no parameter",
  async (regtest) => {
    const [tip] = await regtest.mine();
    const main = "examples/telemetry/main.ts";
    const output = await deno(
      repoPath(),
      "run",
      "-A",
      "--check",
      main,
      ...regtest.flags,
      "-rpcwallet=savings",
    );
    const lines = output.trim().split("\n").map((line) => JSON.parse(line));
    const spans = lines.filter((line) => "span" in line);
    const histograms = lines.filter((line) => "histogram" in line);

    const uptimes = spans.filter(({ span }) => span === "uptime");
    const attributes = { "rpc.method": "uptime", "btc.wallet": "savings" };
    assert.deepEqual(uptimes.map((span) => span.attributes), [attributes, attributes]);
    const refused = spans.find(({ span }) => span === "getdescriptorinfo");
    assert.deepEqual(refused.status, { code: SPAN_STATUS_ERROR });
    assert.equal(refused.attributes["rpc.jsonrpc.error_code"], -5);
    const ownCalls = ["getblockheader", "uptime", "getdescriptorinfo"];
    assert.ok(
      spans.some(({ span }) => !ownCalls.includes(span)),
      "The stream's calls have no span",
    );

    const { value } = histograms.find((each) => each.attributes["rpc.method"] === "uptime");
    assert.equal(value.count, 2);
    assert.ok(value.sum > 0);
    for (const parameter of [tip, "mistyped-secret"]) {
      assert.ok(
        !output.includes(parameter),
        parameter,
      );
    }
  },
);
