// The whole run in one strip: where the conflicts, the marks and the faults are.

function drawOverview() {
  const canvas = $('overview'),
    {scrollLeft, clientWidth, scrollWidth} = $('scroller')
  canvas.hidden = scrollWidth <= clientWidth
  if (canvas.hidden) return
  const width = canvas.clientWidth,
    height = canvas.clientHeight
  canvas.width = width * devicePixelRatio
  canvas.height = height * devicePixelRatio
  const context = canvas.getContext('2d'),
    style = getComputedStyle(canvas)
  context.scale(devicePixelRatio, devicePixelRatio)
  const scale = width / scrollWidth,
    cell = columnWidth * scale,
    line = (height - 8) / run.rows
  const paint = (colour, alpha, ...rectangle) => {
    context.fillStyle = colour
    context.globalAlpha = alpha
    context.fillRect(...rectangle)
  }
  const [lane, edge, soft, alarm, ink, cursor] = ['lane', 'edge', 'soft', 'alarm', 'ink', 'cursor'].map(name =>
    style.getPropertyValue(`--${name}`),
  )
  const dot = (block, colour, least) =>
    paint(
      colour,
      1,
      block.column * cell,
      4 + (block.row + 0.15) * line,
      cell > 5 ? cell - 2 : Math.max(cell, least),
      Math.max(line * 0.7, 1),
    )
  paint(lane, 1, 0, 0, width, height)
  for (const block of blocks) dot(block, edge, 1)
  for (const block of blocks) if (block.ballots.length + block.messages.length > 0) dot(block, soft, 1)
  for (const [number, mark] of marked.marks)
    if (mark.votes.at(-1)?.tx) dot(blocks[number], marked.colour(mark.votes.at(-1).tx), 3)
  for (const block of blocks) if (block.fork || block.faults.length > 0) dot(block, alarm, 3)
  const now = (frontier[state.step] + 1) * cell
  paint(lane, 0.6, now, 0, width - now, height)
  paint(cursor, 1, now - 1, 0, 2, height)
  if (run.failure) paint(alarm, 1, (frontier[run.failure.step] + 1) * cell - 1, 0, 2, height)
  context.globalAlpha = 1
  context.strokeStyle = ink
  context.beginPath()
  context.roundRect(scrollLeft * scale + 0.5, 0.5, Math.max(clientWidth * scale - 1, 4), height - 1, 5)
  context.stroke()
}

function dragOverview(event) {
  if (event.buttons !== 1) return
  const {scrollWidth, clientWidth} = $('scroller')
  $('scroller').scrollLeft = (event.offsetX / $('overview').clientWidth) * scrollWidth - clientWidth / 2
}
