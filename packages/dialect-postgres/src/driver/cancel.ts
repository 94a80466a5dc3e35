import { connect } from 'node:net';
import type Pg from 'pg';

const CANCEL_REQUEST = 80_877_102;
const TIMEOUT = 2000;

/**
 * Sends the protocol's cancel request on a socket of its own. It needs no free connection slot and no login, and poolers
 * pass it on. The server closes the socket once it has signalled the backend.
 */
export function requestCancel(client: Pg.Client): Promise<void> {
  const { host, port, processID, secretKey } = client as Pg.Client & { processID: number; secretKey: number };
  const message = Buffer.alloc(16);
  [16, CANCEL_REQUEST, processID, secretKey].forEach((value, index) => message.writeInt32BE(value | 0, index * 4));
  // A name may stand for several servers, so the request goes to the address that this connection reached.
  const { remoteAddress = host } = client.connection.stream as { remoteAddress?: string };
  return new Promise((resolve, reject) => {
    const socket = host.startsWith('/') ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, remoteAddress);
    socket.setTimeout(TIMEOUT, () => socket.destroy());
    socket.on('error', reject).on('close', () => resolve());
    socket.resume().write(message);
  });
}
