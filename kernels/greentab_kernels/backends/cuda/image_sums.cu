// The quasi-static images at the points of many boxes, each with its own set of images: a thread for each point.
#include <greentab/images.hpp>
#include <greentab/launch.hpp>

namespace greentab {

extern "C" __global__ void __launch_bounds__(THREADS)
sum_images(const Number* images, const int* orders, int functions,
           const int* ranges,  // [box][first image, last image + 1]
           int boxes, const double* rho, int distances, const double* z_all, int heights, const double* z_src_all,
           int sources, Number* __restrict__ out) {  // rho and out begin [box][z][z_src][distance]
    const long long point = thread_number(), column = point / distances, box = column / (heights * sources);
    if (box >= boxes) return;
    const double z = z_all[column / sources], z_src = z_src_all[box * sources + column % sources];
    out += point * functions;
    for (int f = 0; f < functions; ++f) out[f] = Number{};
    for (int n = ranges[2 * box]; n < ranges[2 * box + 1]; ++n) {
        const Number* image = images + n * (IMAGE_COLUMNS + functions);
        Number shapes[2];
        image_shapes(image, rho[point], z, z_src, shapes);
        for (int f = 0; f < functions; ++f) out[f] = out[f] + image[IMAGE_COLUMNS + f] * select(orders[f] != 0, shapes[1], shapes[0]);
    }
}

}  // namespace greentab
