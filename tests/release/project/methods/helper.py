import pelbench


@pelbench.kernel
def filled(flow, shift):
    for y in range(flow.shape[0]):
        for x in range(flow.shape[1]):
            flow[y, x, 0] = shift
    return flow
