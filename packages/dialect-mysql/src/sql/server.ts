/** The facts about a server that change the SQL sent to it. */
export interface Server {
  readonly mariadb: boolean;
  /** As major * 10000 + minor * 100 + patch. */
  readonly version: number;
  readonly maxPacketBytes: number;
}

const DEFAULT_PACKET_BYTES = 16 * 2 ** 20;

/** Reads a version string such as `10.11.6-MariaDB` or `8.0.36`. */
export function serverOf(version: string, maxPacketBytes = DEFAULT_PACKET_BYTES): Server {
  const [major = 0, minor = 0, patch = 0] = version.match(/\d+/g)?.map(Number) ?? [];
  return { mariadb: /mariadb/i.test(version), version: major * 10_000 + minor * 100 + patch, maxPacketBytes };
}
