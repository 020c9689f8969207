// The floor: passes each message to the other sockets of its room, and knows nothing of Yjs.
import { type WebSocket, WebSocketServer } from 'ws'

const rooms = new Map<string, WebSocket[]>()

new WebSocketServer({ host: '127.0.0.1', port: Number(process.env.PORT) }).on('connection', (socket, { url }) => {
  const room = rooms.get(url!) ?? []
  rooms.set(url!, room)
  room.push(socket)
  socket.on('message', (message) => {
    for (const other of room) if (other !== socket) other.send(message)
  })
  socket.on('close', () => room.splice(room.indexOf(socket), 1))
  socket.on('error', console.error)
})
