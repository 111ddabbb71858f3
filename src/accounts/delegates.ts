import { Table } from '../storage/table.ts';

/** `delegateId` may act as `userId`. */
export const Delegates = new Table<{ userId: string; delegateId: string; createdAt: number }>(
  'delegates',
  ['userId', 'delegateId'],
  {
    userId: 'text',
    delegateId: 'text',
    createdAt: 'number',
  },
);
