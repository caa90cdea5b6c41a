// What a block hash tells about its network.

import type { Network } from "./address.ts";

interface NetworkHashes {
  genesis: string;
  /** No block of the network has a higher hash. */
  highestHash: string;
}

const NETWORKS: Record<Network, NetworkHashes> = {
  main: {
    genesis: "000000000019d6689c085ae165831e934ff763ae46a2a6c172b3f1b60a8ce26f",
    highestHash: "00000000".padEnd(64, "f"),
  },
  test: {
    genesis: "000000000933ea01ad0ee984209779baaec3ced90fa3f408719526f8d77f4943",
    highestHash: "00000000".padEnd(64, "f"),
  },
  testnet4: {
    genesis: "00000000da84f2bafbbc53dee25a72ae507ff4914b867c565be350b0da8bf043",
    highestHash: "00000000".padEnd(64, "f"),
  },
  signet: {
    genesis: "00000008819873e925422c1ff0f99f7cc9bbb232af63a077a480a3633bee1ef6",
    highestHash: "00000377ae".padEnd(64, "0"),
  },
  regtest: {
    genesis: "0f9188f13cb7b2c71f2a335e3a4fc328bf5beb436012afca590b1a11466e2206",
    highestHash: "7".padEnd(64, "f"),
  },
};

/** The names of the networks, as Core gives them. */
export const NETWORK_NAMES = Object.keys(NETWORKS) as readonly Network[];

/** The network that begins with this block. */
export function networkOfGenesis(hash: string | null): Network | undefined {
  return NETWORK_NAMES.find((name) => NETWORKS[name].genesis === hash);
}

/**
 * Whether a hash, in lower case, shows that its block is not of `network`. A regtest block needs
 * no work, so only one in millions has a hash as low as those of the other networks.
 */
export function isForeignHash(hash: string, network: Network): boolean {
  const home = networkOfGenesis(hash);
  if (home !== undefined) return home !== network;
  if (hash > NETWORKS[network].highestHash) return true;
  return network === "regtest" && hash <= NETWORKS.signet.highestHash;
}
