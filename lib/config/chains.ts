import type { Network } from "../bitcoin/address.ts";

/** Each network's short flag, folder inside the data folder, and RPC port. */
export const CHAINS: Record<Network, { flag?: string; folder: string; port: number }> = {
  main: { folder: "", port: 8332 },
  test: { flag: "testnet", folder: "testnet3", port: 18332 },
  testnet4: { flag: "testnet4", folder: "testnet4", port: 48332 },
  signet: { flag: "signet", folder: "signet", port: 38332 },
  regtest: { flag: "regtest", folder: "regtest", port: 18443 },
};

export const CHAIN_NAMES = Object.keys(CHAINS) as readonly Network[];
