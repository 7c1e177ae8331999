// The quasi-static terms of the potentials, in both domains; spectral/images.py is the NumPy twin.
#pragma once

#include "complex.hpp"

namespace greentab {

// Times r_min: a distance that no rounding takes within it. Any nearer, a total is its part plus the images.
constexpr double R_MIN_MARGIN = 1.01;

// The stretched vertical distance from the image to the observer.
GT_FN Number image_depth(const Number* image, double z, double z_src) {
    if (image[IS_DIRECT].re != 0) return image[STRETCH] * fabs(z - z_src);
    return image[STRETCH] * fabs(z - image[HEIGHT].re) + image[STRETCH_SRC] * fabs(z_src - image[HEIGHT].re);
}

// The direct term's functions of order 1 are odd in z - z'.
GT_FN double image_sign(const Number* image, int order, double z, double z_src) {
    return order == 1 && image[IS_DIRECT].re != 0 && z < z_src ? -1.0 : 1.0;
}

template <class T>
GT_FN Complex<T> image_spectrum(const Number* image, Complex<T> k, Complex<T> inverse_k, double z, double z_src) {
    const Complex<T> point = exp(k * -image_depth(image, z, z_src)) * inverse_k * 0.5;
    if (image[LENGTH].re == 0) return point;
    return -(point * exponential(k * -image[LENGTH].re).minus_one * inverse_k);
}

// The image's shape in space, for functions of order 0 and 1. It is 0 on the image itself.
GT_FN void image_shapes(const Number* image, double rho, double z, double z_src, Number* shapes) {
    const double unit = 0.25 / PI;
    const Number depth = image_depth(image, z, z_src);
    if (rho == 0 && is_zero(depth)) {
        shapes[0] = shapes[1] = Number{};
    } else if (depth.im == 0 && image[LENGTH].re == 0) {
        const double distance = sqrt(rho * rho + depth.re * depth.re), scale = unit / (distance * (distance + depth.re));
        shapes[0] = {scale * (distance + depth.re), 0};
        shapes[1] = {scale * rho, 0};
    } else {
        const Number distance = square_root(depth * depth + rho * rho), near = inverse(distance + depth);
        if (image[LENGTH].re == 0) {
            shapes[0] = inverse(distance) * unit;
            shapes[1] = shapes[0] * near * rho;
        } else {
            const Number end = depth + image[LENGTH].re, far = square_root(end * end + rho * rho) + end;
            shapes[0] = logarithm(far * near) * unit;
            shapes[1] = (near - inverse(far)) * (unit * rho);
        }
    }
    shapes[1] = shapes[1] * image_sign(image, 1, z, z_src);
}

}  // namespace greentab
