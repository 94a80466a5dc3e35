/** Connecting to one of several hosts, and the TLS modes that databases' own clients have in common. */
import { readFileSync } from 'node:fs';
import { invalidUrl } from './url';

/** Gives a function that tries each host in turn, starting with the last one that answered. */
export function failover<Host, Connection>(
  hosts: readonly Host[],
  connect: (host: Host) => Promise<Connection>,
): () => Promise<Connection> {
  let preferred = 0;
  return async () => {
    for (let tried = 0, first = preferred; ; tried++) {
      const index = (first + tried) % hosts.length;
      try {
        const connection = await connect(hosts[index]);
        preferred = index;
        return connection;
      } catch (error) {
        if (tried === hosts.length - 1) throw error;
      }
    }
  };
}

/** `prefer` goes on without TLS if the server has none. `verifyCa` checks the certificate but not its name. */
export type TlsMode = 'disable' | 'prefer' | 'require' | 'verifyCa' | 'verifyFull';

/** The paths of files. */
export interface TlsRequest {
  readonly mode: TlsMode;
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
  readonly passphrase?: string;
}

/** Options for Node's `tls.connect`, or false for none. The files are read anew, as certificates are renewed. */
export function tlsOptions({ mode, passphrase, ...files }: TlsRequest): Record<string, unknown> | false {
  if (mode === 'disable') return false;
  // As in the databases' own clients, naming an authority turns on the check against it.
  const options: Record<string, unknown> = { rejectUnauthorized: mode.startsWith('verify') || files.ca !== undefined };
  if (mode !== 'verifyFull') options.checkServerIdentity = (): undefined => undefined;
  if (passphrase !== undefined) options.passphrase = passphrase;
  for (const [name, path] of Object.entries(files)) {
    try {
      if (path !== undefined) options[name] = readFileSync(path, 'utf8');
    } catch (error) {
      throw invalidUrl(`names a TLS file (${name}) that cannot be read: ${(error as { code?: string }).code}`);
    }
  }
  return options;
}

/** A misspelt TLS parameter would leave the connection unprotected, so it is refused where others are passed on. */
export function checkTlsParameters(others: Readonly<Record<string, string>>, known: string): void {
  if (Object.keys(others).some((name) => /ssl|tls/i.test(name)))
    throw invalidUrl(`has a TLS parameter that is not known. These are: ${known}`);
}

export function tlsMode(modes: Readonly<Record<string, TlsMode>>, name: string, value: string): TlsMode {
  const key = value.toLowerCase().replaceAll('_', '-');
  if (Object.hasOwn(modes, key)) return modes[key];
  throw invalidUrl(`needs one of these as its ${name}: ${Object.keys(modes).join(', ')}`);
}
