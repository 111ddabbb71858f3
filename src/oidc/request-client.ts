import { Provider } from 'oidc-provider';
import type { ActingClient } from '../clients/registry.ts';
import { RequestSlot } from './request-slot.ts';

// The library's hooks get its own, reduced client. Keeping ours with the request saves reading it again in each.
const clientsOfRequest = new RequestSlot<Map<string, ActingClient>>();

export function rememberClient(acting: ActingClient): void {
  const { ctx } = Provider;
  if (!ctx) return;
  const clients = clientsOfRequest.get(ctx) ?? new Map<string, ActingClient>();
  clientsOfRequest.set(ctx, clients.set(acting.client.id, acting));
}

/** Portico's record of a client that the library has loaded during this request. */
export function loadedClient(ctx: object | undefined, clientId: string | undefined): ActingClient {
  const acting = clientId ? clientsOfRequest.get(ctx)?.get(clientId) : undefined;
  if (!acting) throw new Error('The client was not loaded in this request');
  return acting;
}
