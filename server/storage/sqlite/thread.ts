// The storage thread's entry point. Whatever queued up during one commit goes into the next.
import { type MessagePort, parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads'
import { failureOf, isRead, runBatch } from './batch.js'
import type { Connection } from './connection.js'
import { openFile } from './format.js'
import type { Call, Outcome, Request } from './messages.js'
import { Store } from './store.js'
import { Upkeep } from './upkeep.js'

/** Bounds the WAL, and the wait of the first call in a batch. */
const maxBatchCalls = 512

function serve(port: MessagePort, sql: Connection): void {
  const store = new Store(sql)
  const upkeep = new Upkeep(sql, store)

  port.on('message', (first: Request) => {
    // A read with no write before it need not wait for the disk.
    if (first !== 'close' && isRead(first)) return port.postMessage(runBatch(store, [first]))

    const calls: Call[] = []
    let request: Request | undefined = first
    while (request !== undefined && request !== 'close') {
      calls.push(request)
      request = calls.length < maxBatchCalls ? receiveMessageOnPort(port)?.message : undefined
    }
    port.postMessage(runBatch(store, calls))
    if (request !== 'close') return upkeep.afterWrites()
    upkeep.finish()
    sql.close()
    port.close()
  })
}

function start(port: MessagePort): Outcome {
  try {
    serve(port, openFile(workerData))
    return { value: undefined }
  } catch (error) {
    return failureOf(error, 'storage_unavailable')
  }
}

parentPort!.postMessage([start(parentPort!)])
